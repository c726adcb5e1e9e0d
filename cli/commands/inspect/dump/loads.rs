//! The addresses that code computes from its own, which is how it reaches the slots of .bss.
//!
//! These are the sequences that ART's linker patches; see `dex2oat/linker/*/relative_patcher_*.cc`.

use oattool_reader::Isa;

/// Follows the instructions of one method, in order.
pub(super) struct Loads {
    isa: Isa,
    /// For each register, the part of an address that an earlier instruction put there.
    partial: [Option<u64>; 32],
    /// 32-bit x86 cannot name its own position, so it calls the next instruction and pops this.
    x86_base: Option<u64>,
    x86_base_register: Option<u8>,
}

/// No field or vtable entry lies this far from its object, as a rule.
const FAR: i32 = 0x1000;

impl Loads {
    pub(super) fn new(isa: Isa) -> Self {
        Self { isa, partial: [None; 32], x86_base: None, x86_base_register: None }
    }

    /// The address that the instruction at `address` completes, if it does.
    pub(super) fn step(&mut self, address: u64, bytes: &[u8]) -> Option<u64> {
        let word = || bytes.try_into().ok().map(u32::from_le_bytes);
        match self.isa {
            Isa::Arm => self.thumb(address, bytes),
            Isa::Arm64 => self.arm64(address, word()?),
            Isa::X86 => self.x86(address, bytes),
            Isa::X86_64 => x86_64(address, bytes),
            Isa::Riscv64 => self.riscv64(address, word()?),
            _ => None,
        }
    }

    /// `movw r0, #low; movt r0, #high; add r0, pc`
    fn thumb(&mut self, address: u64, bytes: &[u8]) -> Option<u64> {
        const MOVW: u32 = 0xf240;
        const MOVT: u32 = 0xf2c0;
        match *bytes {
            [low, 0x44] if low & 0x78 == 0x78 => {
                let distance = self.partial[usize::from(low & 7 | low >> 4 & 8)].take()?;
                Some((address as u32).wrapping_add(4).wrapping_add(distance as u32).into())
            }
            [a, b, c, d] => {
                let [first, second] =
                    [[a, b], [c, d]].map(|half| u32::from(u16::from_le_bytes(half)));
                let value = bits(first, 0, 4) << 12
                    | bits(first, 10, 1) << 11
                    | bits(second, 12, 3) << 8
                    | bits(second, 0, 8);
                let register = &mut self.partial[bits(second, 8, 4) as usize];
                match first & 0xfbf0 {
                    MOVW => *register = Some(value),
                    MOVT => *register = register.map(|low| low & 0xffff | value << 16),
                    _ => {}
                }
                None
            }
            _ => None,
        }
    }

    /// `adrp x0, page`, and then `ldr w0, [x0, #offset]` or `add x0, x0, #offset`
    fn arm64(&mut self, address: u64, word: u32) -> Option<u64> {
        let scale = match word >> 22 {
            0x2e5 => 4, // ldr w
            0x3e5 => 8, // ldr x
            0x244 => 1, // add x
            _ if word & 0x9f00_0000 == 0x9000_0000 => {
                let pages = bits(word, 5, 19) << 2 | bits(word, 29, 2);
                let distance = (pages << 43) as i64 >> 31;
                self.partial[bits(word, 0, 5) as usize] =
                    Some((address & !0xfff).wrapping_add_signed(distance));
                return None;
            }
            _ => return None,
        };
        let page = self.partial[bits(word, 5, 5) as usize].take()?;
        Some(page.wrapping_add(bits(word, 10, 12) * scale))
    }

    /// `call next; pop eax`, and later `mov ecx, [eax + distance]`
    fn x86(&mut self, address: u64, bytes: &[u8]) -> Option<u64> {
        match *bytes {
            [0xe8, 0, 0, 0, 0] => self.x86_base = Some(address.wrapping_add(5)),
            [pop @ 0x58..=0x5f] if self.x86_base == Some(address) => {
                self.x86_base_register = Some(pop & 7);
            }
            [0x8b | 0x8d | 0xff, operand @ 0x80..=0xbf, a, b, c, d] => {
                // The base may have moved to another register since.
                let distance = i32::from_le_bytes([a, b, c, d]);
                if distance >= FAR || self.x86_base_register == Some(operand & 7) {
                    return Some(self.x86_base?.wrapping_add_signed(distance.into()));
                }
            }
            _ => {}
        }
        None
    }

    /// `auipc a0, high`, and then a load from `low(a0)`
    fn riscv64(&mut self, address: u64, word: u32) -> Option<u64> {
        const AUIPC: u32 = 0x17;
        const LOAD: u32 = 0x03;
        const ADD_IMMEDIATE: u32 = 0x13;
        match word & 0x7f {
            AUIPC => {
                let high = i64::from(word as i32 & !0xfff);
                self.partial[bits(word, 7, 5) as usize] = Some(address.wrapping_add_signed(high));
                None
            }
            LOAD | ADD_IMMEDIATE => {
                let high = self.partial[bits(word, 15, 5) as usize].take()?;
                Some(high.wrapping_add_signed((word as i32 >> 20).into()))
            }
            _ => None,
        }
    }
}

/// `mov eax, [rip + distance]`, with or without a REX prefix
fn x86_64(address: u64, bytes: &[u8]) -> Option<u64> {
    let ([0x40..=0x4f, rest @ ..] | rest) = bytes;
    let &[0x8b | 0x8d | 0xff, operand, a, b, c, d] = rest else { return None };
    let end = address.wrapping_add(bytes.len() as u64);
    (operand & 0xc7 == 5).then(|| end.wrapping_add_signed(i32::from_le_bytes([a, b, c, d]).into()))
}

fn bits(word: u32, lowest: u32, count: u32) -> u64 {
    (word >> lowest & ((1 << count) - 1)).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_sequence_leads_to_the_same_slot() {
        let sequences: [(Isa, &[&[u8]]); 5] = [
            (Isa::Arm, &[&[0x42, 0xf2, 0x04, 0x00], &[0xc0, 0xf2, 0x01, 0x00], &[0x78, 0x44]]),
            (Isa::Arm64, &[&[0x80, 0x00, 0x00, 0xd0], &[0x00, 0x10, 0x40, 0xb9]]),
            (Isa::X86, &[&[0xe8, 0, 0, 0, 0], &[0x58], &[0x8b, 0x88, 0x0b, 0x20, 0x01, 0x00]]),
            (Isa::X86_64, &[&[0x48, 0x8b, 0x3d, 0x09, 0x20, 0x01, 0x00]]),
            (Isa::Riscv64, &[&[0x17, 0x25, 0x01, 0x00], &[0x03, 0x65, 0x05, 0x01]]),
        ];
        for (isa, instructions) in sequences {
            let (mut loads, mut address, mut found) = (Loads::new(isa), 0x1000, Vec::new());
            for bytes in instructions {
                found.extend(loads.step(address, bytes));
                address += bytes.len() as u64;
            }
            assert_eq!(found, [0x13010], "{isa}");
        }
    }
}
