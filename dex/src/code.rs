//! Code items, in their standard and compact encodings.

use std::ops::Range;

use crate::cursor::{Cursor, u16_at, u32_at};
use crate::debug::{self, LineProgram};
use crate::{Dex, Dialect, Error, Instructions, Result};

const STRUCTURE: &str = "code item";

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
    #[inline]
    pub(crate) fn read(data: &[u8], offset: u32, compact: bool) -> Result<Self> {
        let mut item = Cursor::new(data, offset as usize, STRUCTURE);
        if !compact {
            let fixed = item.bytes(16)?;
            return Ok(Self {
                registers: u16_at(fixed, 0),
                ins: u16_at(fixed, 2),
                outs: u16_at(fixed, 4),
                tries: u16_at(fixed, 6),
                debug_info: Some(u32_at(fixed, 8)),
                start: item.position(),
                size: item.array(u32_at(fixed, 12), 2)?.len(),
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
        Ok(Self {
            registers: locals.wrapping_add(ins),
            ins,
            outs: (nibbles >> 4 & 15).wrapping_add(addend(4)?),
            tries: (nibbles & 15).wrapping_add(addend(8)?),
            debug_info: None,
            start: item.position(),
            size: item.array(extra_units.wrapping_add((flags >> 5).into()), 2)?.len(),
        })
    }

    /// Where the instructions lie in the data that the item was read from.
    #[inline]
    pub(crate) fn instructions(&self) -> Range<usize> {
        self.start..self.start + self.size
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
        Instructions {
            dex: self.dex,
            dialect,
            rest: &self.dex.data[self.item.instructions()],
            offset: self.item.start,
            pc: 0,
        }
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
        let offset = match self.item.debug_info {
            Some(offset) => offset,
            None => debug::compact_offsets(&self.dex).get(self.method_id)?,
        };
        match offset {
            0 => Ok(None),
            _ => LineProgram::read(&self.dex, offset).map(Some),
        }
    }
}
