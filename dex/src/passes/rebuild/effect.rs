//! What a change to a few bytes of a DEX does to its checksums, without reading the rest.
//!
//! CRC-32 is linear: changing some bytes changes it by an XOR that depends only on the change and
//! on its distance from the end. The two sums of Adler-32 change by additions in the same way. So
//! the effects of several changes add up, and trying a combination takes constant time.

use crc32fast::Hasher;

use crate::base::cursor::u32_at;
use crate::base::header;

/// CRC-32 computes with polynomials of 32 bits, modulo this one. The top bit stands for 1.
const POLYNOMIAL: u32 = 0xedb8_8320;
const ONE: u32 = 1 << 31;
const ADLER_MODULUS: u32 = 65521;

fn multiply(a: u32, mut b: u32) -> u32 {
    let mut product = 0;
    for bit in (0..32).rev() {
        product ^= b * (a >> bit & 1);
        b = b >> 1 ^ (POLYNOMIAL * (b & 1));
    }
    product
}

/// What a change to the CRC is multiplied by while `count` more bytes go through it.
fn factor_for(count: usize) -> u32 {
    let mut factor = Hasher::new_with_initial(ONE);
    factor.combine(&Hasher::new_with_initial_len(0, count as u64));
    factor.finalize()
}

/// The CRC-32 that a file of `size` bytes with the CRC-32 `crc` has once the word at `at` is XORed
/// with `change`.
pub(super) fn crc_with_changed_word(crc: u32, size: usize, at: usize, change: u32) -> u32 {
    crc ^ multiply(change, factor_for(size - at))
}

/// What a change does to the CRC-32 of a file, and to the two sums of its Adler-32.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Effect {
    crc: u32,
    /// To the sum of all bytes.
    low: u32,
    /// To the sum of each byte times its distance from the end.
    high: u32,
}

impl Effect {
    fn new(crc: u32, low: i64, high: i64) -> Self {
        let reduce = |sum: i64| sum.rem_euclid(ADLER_MODULUS.into()) as u32;
        Self { crc, low: reduce(low), high: reduce(high) }
    }

    /// Of putting `new` in the place of `old`, which is as long, and has `after` bytes after it.
    pub(super) fn of_run(old: &[u8], new: &[u8], after: usize) -> Self {
        let (mut low, mut high) = (0, 0);
        for (&old, &new) in old.iter().zip(new) {
            low += i64::from(new) - i64::from(old);
            high = (high + low) % i64::from(ADLER_MODULUS);
        }
        let crc = multiply(crc32fast::hash(old) ^ crc32fast::hash(new), factor_for(after));
        Self::new(crc, low, high + low % i64::from(ADLER_MODULUS) * after as i64)
    }

    /// Of both changes, which must not overlap.
    #[inline]
    pub(super) fn plus(self, other: Self) -> Self {
        let add = |a: u32, b: u32| (a + b).min((a + b).wrapping_sub(ADLER_MODULUS));
        Self {
            crc: self.crc ^ other.crc,
            low: add(self.low, other.low),
            high: add(self.high, other.high),
        }
    }
}

/// The places of some words that all hold one value.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Words {
    count: i64,
    /// The sum of their distances from the end of the file, and of the factors for those.
    distances: i64,
    factor: u32,
}

impl Words {
    /// Adds the word that starts `distance` bytes before the end.
    pub(super) fn add(&mut self, distance: usize) {
        self.count += 1;
        self.distances = (self.distances + distance as i64) % i64::from(ADLER_MODULUS);
        self.factor ^= factor_for(distance);
    }

    /// The effect of changing them all.
    pub(super) fn change(&self, old: u32, new: u32) -> Effect {
        let (mut low, mut high) = (0, 0);
        for (index, (old, new)) in (0..).zip(old.to_le_bytes().into_iter().zip(new.to_le_bytes())) {
            let difference = i64::from(new) - i64::from(old);
            low += difference * self.count;
            high += difference * (self.distances - index * self.count);
        }
        Effect::new(multiply(old ^ new, self.factor), low, high)
    }
}

/// Tells the CRC-32 that a DEX would have after a change, and after its Adler-32 is set to match.
pub(super) struct Predictor {
    /// The sums of the file as it is, as the effect of writing it.
    present: Effect,
    adler: u32,
    /// For each byte of the header's Adler-32, what each change to it does to the CRC-32.
    by_byte: [[u32; 256]; 4],
}

impl Predictor {
    /// The header of `file` must have the right Adler-32.
    pub(super) fn new(file: &[u8]) -> Self {
        let factor = factor_for(file.len() - header::CHECKSUM);
        let mut by_byte = [[0; 256]; 4];
        for (index, effects) in by_byte.iter_mut().enumerate() {
            for (change, effect) in (0..).zip(effects) {
                *effect = multiply(change << (8 * index), factor);
            }
        }
        let adler = u32_at(file, header::CHECKSUM);
        let present = Effect { crc: crc32fast::hash(file), low: adler & 0xffff, high: adler >> 16 };
        Self { present, adler, by_byte }
    }

    #[inline]
    pub(super) fn crc_after(&self, effect: Effect) -> u32 {
        let Effect { mut crc, low, high } = self.present.plus(effect);
        let change = (high << 16 | low) ^ self.adler;
        for (effects, byte) in self.by_byte.iter().zip(change.to_le_bytes()) {
            crc ^= effects[usize::from(byte)];
        }
        crc
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::items::checksum;

    #[test]
    fn the_prediction_is_the_crc_of_the_changed_file() {
        let mut file: Vec<u8> = (0..200_000_u64).map(|index| (index * index / 7) as u8).collect();
        let mut words = Words::default();
        for at in [400, 70_000] {
            file[at..at + 4].copy_from_slice(&0x01ff_u32.to_le_bytes());
            words.add(file.len() - at);
        }
        checksum::update(&mut file);
        let predictor = Predictor::new(&file);

        let mut changed = file.clone();
        changed[1000..1040].rotate_left(7);
        for at in [400, 70_000] {
            changed[at..at + 4].copy_from_slice(&0x0203_u32.to_le_bytes());
        }
        checksum::update(&mut changed);
        let run = Effect::of_run(&file[1000..1040], &changed[1000..1040], file.len() - 1040);
        let effect = run.plus(words.change(0x01ff, 0x0203));
        assert_eq!(predictor.crc_after(effect), crc32fast::hash(&changed));
    }
}
