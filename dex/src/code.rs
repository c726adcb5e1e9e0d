//! Code items, in their standard and compact encodings.

use crate::cursor::{Cursor, u16_at, u32_at};
use crate::{Dex, Error, Result};

const STRUCTURE: &str = "code item";

/// What both encodings say about a method's code.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CodeItem {
    pub(crate) registers: u16,
    pub(crate) ins: u16,
    pub(crate) outs: u16,
}

impl CodeItem {
    #[inline]
    pub(crate) fn read(data: &[u8], offset: u32, compact: bool) -> Result<Self> {
        let mut item = Cursor::new(data, offset as usize, STRUCTURE);
        if !compact {
            let fixed = item.bytes(16)?;
            item.array(u32_at(fixed, 12), 2)?;
            return Ok(Self {
                registers: u16_at(fixed, 0),
                ins: u16_at(fixed, 2),
                outs: u16_at(fixed, 4),
            });
        }
        let (nibbles, flags) = (item.u16()?, item.u16()?);
        // What does not fit in the two words is added from a preheader, read backwards.
        let mut preheader = data[..offset as usize].rchunks_exact(2);
        let mut addend = |flag: u16| match flags & flag {
            0 => Ok(0),
            _ => (preheader.next().map(|unit| u16_at(unit, 0)))
                .ok_or_else(|| Error::new(STRUCTURE, offset as usize, "no room for its preheader")),
        };
        let extra_units = u32::from(addend(0x10)?) | u32::from(addend(0x10)?) << 16;
        let locals = (nibbles >> 12).wrapping_add(addend(1)?);
        let ins = (nibbles >> 8 & 15).wrapping_add(addend(2)?);
        let outs = (nibbles >> 4 & 15).wrapping_add(addend(4)?);
        item.array(extra_units.wrapping_add(u32::from(flags >> 5)), 2)?;
        Ok(Self {
            registers: locals.wrapping_add(ins),
            ins,
            outs,
        })
    }
}

/// The bytecode of one method.
#[derive(Clone, Copy, Debug)]
pub struct Code<'a> {
    _dex: Dex<'a>,
    item: CodeItem,
}

impl<'a> Code<'a> {
    pub(crate) fn read(dex: Dex<'a>, _method_id: u32, offset: u32) -> Result<Self> {
        let item = CodeItem::read(dex.data, offset, dex.is_compact())?;
        Ok(Self { _dex: dex, item })
    }

    /// The number of registers, those of the arguments included.
    pub fn registers(&self) -> u16 {
        self.item.registers
    }

    /// The number of registers that the arguments take.
    pub fn ins(&self) -> u16 {
        self.item.ins
    }

    /// The most registers that one of its calls passes.
    pub fn outs(&self) -> u16 {
        self.item.outs
    }
}
