//! Quickening, and the tables that record it.

use oattool_dex::{Dex, Dialect};

use super::bytes::{half, instructions, members, put_uleb};

/// What was recorded for a method with code.
pub struct Record {
    pub class: usize,
    pub position: usize,
    pub id: usize,
    pub code: usize,
    /// As to VDEX 006. Empty if another method has quickened the same code item.
    pub pairs: Vec<u8>,
    /// As from VDEX 010. Empty if no id was replaced.
    pub values: Vec<u16>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Casts {
    Kept,
    Recorded,
    Lost,
}

pub struct Quickened {
    pub dex: Vec<u8>,
    pub records: Vec<Record>,
}

fn quick_opcode(opcode: u8) -> Option<u8> {
    Some(match opcode {
        0x52..=0x54 => opcode - 0x52 + 0xe3,
        0x59..=0x5b => opcode - 0x59 + 0xe6,
        0x6e => 0xe9,
        0x74 => 0xea,
        0x5c..=0x5f => opcode - 0x5c + 0xeb,
        0x55..=0x58 => opcode - 0x55 + 0xef,
        _ => return None,
    })
}

pub fn quicken(original: &[u8], casts: Casts) -> Quickened {
    let view = Dex::parse(original).unwrap();
    let (mut dex, mut records) = (original.to_vec(), Vec::<Record>::new());
    for member in members(original).iter().filter(|member| member.code != 0) {
        let method = view.class(member.class as u32).unwrap().methods().nth(member.position);
        let code = method.unwrap().unwrap().code().unwrap().unwrap();
        let (mut pairs, mut values) = (Vec::new(), Vec::new());
        for instruction in code.instructions(Dialect::Current).map(Result::unwrap) {
            let (pc, bytes) = (instruction.pc(), instruction.bytes());
            let at = instructions(original, member.code).start + 2 * pc as usize;
            let mut record = |value: u16| {
                put_uleb(&mut pairs, pc);
                put_uleb(&mut pairs, value.into());
                values.push(value);
            };
            match (bytes[0], quick_opcode(bytes[0])) {
                (0x00, _) => values.push(0xffff),
                (0x0e, _) => dex[at] = 0x73,
                (0x1f, _) if casts != Casts::Kept => {
                    dex[at..at + 4].fill(0);
                    if casts == Casts::Recorded {
                        record(bytes[1].into());
                        record(half(bytes, 2));
                    }
                }
                (_, Some(quick)) => {
                    record(half(bytes, 2));
                    dex[at] = quick;
                    dex[at + 2..at + 4].copy_from_slice(&[0x48, 0x01]);
                }
                _ => {}
            }
        }
        if pairs.is_empty() {
            values.clear();
        }
        if records.iter().any(|earlier| earlier.code == member.code) {
            pairs.clear();
        }
        let (class, position, code) = (member.class, member.position, member.code);
        records.push(Record { class, position, id: member.id as usize, code, pairs, values });
    }
    Quickened { dex, records }
}
