//! Code items, in their standard and compact encodings.
//!
//! Follows ART's `libdexfile/dex/standard_dex_file.h` and `compact_dex_file.h`.

use std::ops::Range;

use crate::base::cursor::{Cursor, u16_at, u32_at};
use crate::base::dialect::Dialect;
use crate::base::error::{Error, Result};
use crate::classes::listing::Instructions;
use crate::items::debug::{self, LineProgram};
use crate::items::file::Dex;
use crate::items::tries::Tries;

const STRUCTURE: &str = "code item";

/// The flags of a compact item, which share a word with its length.
const FLAG_BITS: u16 = 5;
const MORE_LOCALS: u16 = 0x1;
const MORE_INS: u16 = 0x2;
const MORE_OUTS: u16 = 0x4;
const MORE_TRIES: u16 = 0x8;
const MORE_UNITS: u16 = 0x10;

/// What both encodings say about a method's code.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CodeItem {
    pub(crate) registers: u16,
    pub(crate) ins: u16,
    pub(crate) outs: u16,
    pub(crate) tries: u16,
    /// The offset of the debug info. A CompactDex keeps it elsewhere.
    pub(crate) debug_info: Option<u32>,
    start: usize,
    size: usize,
}

impl CodeItem {
    /// The size of what precedes the instructions of a standard item.
    pub(crate) const HEADER_SIZE: usize = 16;
    /// Where a standard item has the offset of its debug info.
    pub(crate) const DEBUG_INFO: usize = 8;

    #[inline(always)]
    pub(crate) fn read(data: &[u8], offset: u32, compact: bool) -> Result<Self> {
        let mut item = Cursor::new(data, offset as usize, STRUCTURE);
        if !compact {
            let fixed = item.bytes(Self::HEADER_SIZE)?;
            return Ok(Self {
                registers: u16_at(fixed, 0),
                ins: u16_at(fixed, 2),
                outs: u16_at(fixed, 4),
                tries: u16_at(fixed, 6),
                debug_info: Some(u32_at(fixed, Self::DEBUG_INFO)),
                start: item.position(),
                size: item.array(u32_at(fixed, 12), 2)?.len(),
            });
        }
        Self::read_compact(data, item)
    }

    /// A compact item has two words: four counts of four bits each, and the length with five flags.
    /// Each flag says that a preheader, which is read backwards from the item, adds to a number.
    #[inline(always)]
    fn read_compact(data: &[u8], mut item: Cursor<'_>) -> Result<Self> {
        let offset = item.position();
        let (counts, flags) = (item.u16()?, item.u16()?);
        let mut preheader = Preheader { before: &data[..offset], offset, flags };
        let extra_low = u32::from(preheader.addend(MORE_UNITS)?);
        let extra_high = u32::from(preheader.addend(MORE_UNITS)?);
        let units = u32::from(flags >> FLAG_BITS).wrapping_add(extra_high << 16 | extra_low);
        let locals = (counts >> 12).wrapping_add(preheader.addend(MORE_LOCALS)?);
        let ins = (counts >> 8 & 15).wrapping_add(preheader.addend(MORE_INS)?);
        Ok(Self {
            registers: locals.wrapping_add(ins),
            ins,
            outs: (counts >> 4 & 15).wrapping_add(preheader.addend(MORE_OUTS)?),
            tries: (counts & 15).wrapping_add(preheader.addend(MORE_TRIES)?),
            debug_info: None,
            start: item.position(),
            size: item.array(units, 2)?.len(),
        })
    }

    /// Where the try blocks start, if there are any: after the instructions, aligned to 4.
    pub(crate) fn tries_offset(&self) -> usize {
        self.instructions().end.next_multiple_of(4)
    }

    /// The try blocks, from the data that the item was read from.
    pub(crate) fn read_tries<'a>(&self, data: &'a [u8]) -> Result<Option<Tries<'a>>> {
        let item = Cursor::new(data, self.tries_offset(), "try items");
        match self.tries {
            0 => Ok(None),
            count => Tries::read(item, count).map(Some),
        }
    }

    /// Where the instructions lie in the data that the item was read from.
    #[inline]
    pub(crate) fn instructions(&self) -> Range<usize> {
        self.start..self.start + self.size
    }
}

/// The words before a compact item, for the numbers that do not fit in it.
struct Preheader<'a> {
    before: &'a [u8],
    offset: usize,
    flags: u16,
}

impl Preheader<'_> {
    /// The next word backwards if the item has `flag`, else 0.
    #[inline]
    fn addend(&mut self, flag: u16) -> Result<u16> {
        if self.flags & flag == 0 {
            return Ok(0);
        }
        let Some((before, word)) = self.before.split_last_chunk() else {
            return Err(Error::new(STRUCTURE, self.offset, "no room for its preheader"));
        };
        self.before = before;
        Ok(u16::from_le_bytes(*word))
    }
}

/// The bytecode of one method.
#[derive(Clone, Copy, Debug)]
pub struct Code<'a> {
    dex: Dex<'a>,
    method_id: u32,
    item: CodeItem,
}

impl<'a> Code<'a> {
    pub(crate) fn read(dex: Dex<'a>, method_id: u32, offset: u32) -> Result<Self> {
        let item = CodeItem::read(dex.data, offset, dex.is_compact())?;
        Ok(Self { dex, method_id, item })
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

    /// Its instructions and payloads, with quickened opcodes named as in `dialect`.
    pub fn instructions(&self, dialect: Dialect) -> Instructions<'a> {
        Instructions { dex: self.dex, dialect, rest: self.bytes(), offset: self.item.start, pc: 0 }
    }

    /// The source line of the instruction at `pc`, as a stack trace would give it, if the debug
    /// info has one.
    pub fn line(&self, pc: u32) -> Result<Option<u32>> {
        match self.line_program()? {
            Some(program) => program.line_at(pc),
            None => Ok(None),
        }
    }

    /// Whether the debug info gives this source line to any of its instructions.
    pub fn has_line(&self, line: u32) -> Result<bool> {
        match self.line_program()? {
            Some(program) => program.has_line(line),
            None => Ok(false),
        }
    }

    fn line_program(&self) -> Result<Option<LineProgram<'a>>> {
        match self.debug_offset()? {
            0 => Ok(None),
            offset => LineProgram::read(&self.dex, offset).map(Some),
        }
    }

    /// The offset of its debug info, or 0.
    pub(crate) fn debug_offset(&self) -> Result<u32> {
        match self.item.debug_info {
            Some(offset) => Ok(offset),
            None => debug::compact_offsets(&self.dex).get(self.method_id),
        }
    }

    /// The bytes of its instructions, borrowed from what the DEX was parsed from.
    pub fn bytes(&self) -> &'a [u8] {
        &self.dex.data[self.item.instructions()]
    }

    pub(crate) fn tries(&self) -> Result<Option<Tries<'a>>> {
        self.item.read_tries(self.dex.data)
    }

    /// Whether it was read from `dex`.
    pub(crate) fn is_in(&self, dex: &Dex<'_>) -> bool {
        std::ptr::eq(self.dex.bytes(), dex.bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_compact_item_adds_its_preheader_backwards() {
        // 16 more outs, 32 more locals, then the counts 1, 2, 3, 0 and one instruction.
        let data = [16, 0, 32, 0, 0x30, 0x12, 0x25, 0, 0x0e, 0];
        let item = CodeItem::read(&data, 4, true).unwrap();
        assert_eq!((item.registers, item.ins, item.outs), (35, 2, 19));
        assert_eq!(item.instructions(), 8..10);
        assert!(CodeItem::read(&data[2..], 2, true).is_err());
    }
}
