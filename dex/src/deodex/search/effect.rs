//! What changing four bytes of a file does to its checksums.
//!
//! CRC-32 is linear: the change of the CRC depends only on which bits change and how far they are
//! from the end, and several changes combine by XOR. The two halves of Adler-32 are sums, so there
//! changes add up.

use std::ops::{Add, Sub};

/// The polynomial of CRC-32, with x⁰ in the highest bit.
const POLYNOMIAL: u32 = 0xedb8_8320;
const ONE: u32 = 1 << 31;
pub(super) const ADLER_MODULUS: u32 = 65521;

/// The product of two polynomials, modulo that of CRC-32.
const fn multiply(left: u32, mut right: u32) -> u32 {
    let (mut product, mut bit) = (0, ONE);
    while bit != 0 {
        if left & bit != 0 {
            product ^= right;
        }
        right = (right >> 1) ^ ((right & 1) * POLYNOMIAL);
        bit >>= 1;
    }
    product
}

/// `SHIFTS[d][n]` is the factor that `n << 8 * d` further bytes apply to a change of the CRC.
static SHIFTS: [[u32; 256]; 4] = {
    let (mut table, mut unit, mut digit) = ([[ONE; 256]; 4], ONE >> 8, 0);
    while digit < 4 {
        let mut count = 1;
        while count < 256 {
            table[digit][count] = multiply(table[digit][count - 1], unit);
            count += 1;
        }
        unit = multiply(table[digit][255], unit);
        digit += 1;
    }
    table
};

/// The change of the CRC-32 when `bits` flip in the word that starts `distance` bytes before the
/// end of the file.
pub(super) fn crc_change(bits: u32, distance: u32) -> u32 {
    let digits = SHIFTS.iter().zip(distance.to_le_bytes()).filter(|&(_, digit)| digit != 0);
    digits.fold(bits, |change, (shifts, digit)| multiply(change, shifts[usize::from(digit)]))
}

/// The two halves of an Adler-32, or a change of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Sums {
    low: u32,
    pub(super) high: u32,
}

impl Sums {
    pub(super) fn of_checksum(adler: u32) -> Self {
        Self { low: (adler & 0xffff) % ADLER_MODULUS, high: (adler >> 16) % ADLER_MODULUS }
    }

    /// What `word` adds if it starts `distance` bytes before the end of the file.
    pub(super) fn of_word(word: [u8; 4], distance: u32) -> Self {
        let mut sums = Self::default();
        for (position, byte) in (0..).zip(word.map(u32::from)) {
            let high = byte * ((distance - position) % ADLER_MODULUS) % ADLER_MODULUS;
            sums = sums + Self { low: byte, high };
        }
        sums
    }

    #[inline]
    pub(super) fn checksum(self) -> u32 {
        self.high << 16 | self.low
    }
}

/// The remainder of a sum of two halves, without a division.
#[inline(always)]
pub(super) fn reduce(sum: u32) -> u32 {
    if sum >= ADLER_MODULUS { sum - ADLER_MODULUS } else { sum }
}

impl Add for Sums {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self { low: reduce(self.low + other.low), high: reduce(self.high + other.high) }
    }
}

impl Sub for Sums {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + Self { low: ADLER_MODULUS - other.low, high: ADLER_MODULUS - other.high }
    }
}

/// Up to 32 independent changes of the CRC, kept so that Gaussian elimination can tell which of
/// them add up to any other.
#[derive(Default)]
pub(super) struct Basis {
    /// By their highest bit.
    rows: [Reduced; 32],
    count: u32,
}

/// A change of the CRC, split by a [`Basis`]. Splitting is linear too, so these combine by XOR.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Reduced {
    /// What the basis cannot make up for.
    pub(super) rest: u32,
    /// Bit `n` stands for the `n`th change that was added to the basis.
    pub(super) members: u32,
}

impl std::ops::BitXor for Reduced {
    type Output = Self;

    #[inline]
    fn bitxor(self, other: Self) -> Self {
        Self { rest: self.rest ^ other.rest, members: self.members ^ other.members }
    }
}

impl Basis {
    /// Returns false, and adds nothing, if the basis can already make that change.
    pub(super) fn add(&mut self, change: u32) -> bool {
        let Reduced { rest, members } = self.reduce(change);
        let Some(highest) = rest.checked_ilog2() else { return false };
        self.rows[highest as usize] = Reduced { rest, members: members | 1 << self.count };
        self.count += 1;
        true
    }

    pub(super) fn reduce(&self, change: u32) -> Reduced {
        let mut reduced = Reduced { rest: change, members: 0 };
        for (bit, &row) in self.rows.iter().enumerate().rev() {
            if reduced.rest >> bit & 1 != 0 {
                reduced = reduced ^ row;
            }
        }
        reduced
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_change_has_the_predicted_effect(length in 4..70_000_usize, place: usize, word: [u8; 4]) {
            let before: Vec<u8> = (0..length).map(|index| (index * 31 + place % 7) as u8).collect();
            let at = place % (length - 3);
            let (old, distance) = (before[at..at + 4].try_into().unwrap(), (length - at) as u32);
            let mut after = before.clone();
            after[at..at + 4].copy_from_slice(&word);

            let bits = u32::from_le_bytes(old) ^ u32::from_le_bytes(word);
            let crc = crc32fast::hash(&before) ^ crc_change(bits, distance);
            prop_assert_eq!(crc, crc32fast::hash(&after));
            let sums = Sums::of_checksum(adler2::adler32_slice(&before))
                + Sums::of_word(word, distance)
                - Sums::of_word(old, distance);
            prop_assert_eq!(sums.checksum(), adler2::adler32_slice(&after));
        }
    }

    #[test]
    fn a_basis_names_the_changes_that_add_up_to_another() {
        let mut basis = Basis::default();
        assert!(basis.add(0b0110) && basis.add(0b1100) && !basis.add(0b1010));
        let reduced = basis.reduce(0b1011);
        assert_eq!((reduced.rest, reduced.members), (0b0001, 0b11));
    }
}
