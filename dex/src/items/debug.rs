//! Debug info items: the small programs that map bytecode positions to source lines, and
//! registers to the names of local variables.
//!
//! Follows `DecodeDebugPositionInfo` and `DecodeDebugLocalInfo` in ART's
//! `libdexfile/dex/dex_file-inl.h`.

use crate::base::cursor::Cursor;
use crate::base::error::Result;
use crate::base::header::{self, NO_INDEX};
use crate::base::offset_table::OffsetTable;
use crate::items::file::Dex;

const END: u8 = 0;
const ADVANCE_PC: u8 = 1;
const ADVANCE_LINE: u8 = 2;
const START_LOCAL: u8 = 3;
const START_LOCAL_EXTENDED: u8 = 4;
const END_LOCAL: u8 = 5;
const RESTART_LOCAL: u8 = 6;
const PROLOGUE_END: u8 = 7;
const EPILOGUE_BEGIN: u8 = 8;
const SET_FILE: u8 = 9;
/// Each opcode from here on advances both position and line, and makes an entry.
const FIRST_SPECIAL: u8 = 10;
const LINE_BASE: i32 = -4;
const LINE_RANGE: u8 = 15;

/// Something that the program says about its present position. An absent id is `NO_INDEX`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Event {
    Line(u32),
    StartLocal(Local),
    EndLocal { register: u32 },
    RestartLocal { register: u32 },
    PrologueEnd,
    EpilogueBegin,
    SourceFile { name: u32 },
}

/// A local variable, and the register that holds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Local {
    pub(crate) register: u32,
    /// A string id.
    pub(crate) name: u32,
    /// A type id.
    pub(crate) kind: u32,
    /// The string id of its generic type.
    pub(crate) signature: u32,
}

/// The line of the instructions from `pc` on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Position {
    pub(crate) pc: u32,
    pub(crate) line: u32,
}

/// Runs one debug info item.
pub(crate) struct LineProgram<'a> {
    cursor: Cursor<'a>,
    /// At the first of the parameters' names.
    names: Cursor<'a>,
    pub(crate) parameter_count: u32,
    pub(crate) pc: u32,
    /// Before the first event, the line at which the method starts.
    pub(crate) line: u32,
}

impl<'a> LineProgram<'a> {
    #[inline(always)]
    pub(crate) fn read(dex: &Dex<'a>, offset: u32) -> Result<Self> {
        let mut cursor = dex.item(offset, "debug info");
        let (line, parameter_count) = (cursor.uleb()?, cursor.uleb()?);
        let names = cursor;
        cursor.skip_ulebs(parameter_count)?;
        Ok(Self { cursor, names, parameter_count, pc: 0, line })
    }

    /// The string id of the next parameter's name. There are `parameter_count` of them.
    pub(crate) fn next_parameter_name(&mut self) -> Result<u32> {
        optional_id(&mut self.names)
    }

    /// Runs up to the next event, which is about the position `self.pc`.
    #[inline(always)]
    pub(crate) fn next_event(&mut self) -> Result<Option<Event>> {
        let item = &mut self.cursor;
        loop {
            return Ok(Some(match item.u8()? {
                special @ FIRST_SPECIAL.. => {
                    let step = special - FIRST_SPECIAL;
                    self.pc = self.pc.wrapping_add((step / LINE_RANGE).into());
                    let lines = i32::from(step % LINE_RANGE) + LINE_BASE;
                    self.line = self.line.wrapping_add_signed(lines);
                    Event::Line(self.line)
                }
                END => return Ok(None),
                ADVANCE_PC => {
                    self.pc = self.pc.wrapping_add(item.uleb()?);
                    continue;
                }
                ADVANCE_LINE => {
                    self.line = self.line.wrapping_add_signed(item.sleb()?);
                    continue;
                }
                opcode @ (START_LOCAL | START_LOCAL_EXTENDED) => Event::StartLocal(Local {
                    register: item.uleb()?,
                    name: optional_id(item)?,
                    kind: optional_id(item)?,
                    signature: if opcode == START_LOCAL { NO_INDEX } else { optional_id(item)? },
                }),
                END_LOCAL => Event::EndLocal { register: item.uleb()? },
                RESTART_LOCAL => Event::RestartLocal { register: item.uleb()? },
                PROLOGUE_END => Event::PrologueEnd,
                EPILOGUE_BEGIN => Event::EpilogueBegin,
                SET_FILE => Event::SourceFile { name: optional_id(item)? },
            }));
        }
    }

    /// The next entry of the line table.
    #[inline]
    pub(crate) fn next_position(&mut self) -> Result<Option<Position>> {
        while let Some(event) = self.next_event()? {
            if let Event::Line(line) = event {
                return Ok(Some(Position { pc: self.pc, line }));
            }
        }
        Ok(None)
    }

    /// The offset of the first byte that has not been run.
    pub(crate) fn offset(&self) -> usize {
        self.cursor.position()
    }

    /// Gives a cursor just past the item.
    #[inline]
    pub(crate) fn run_to_end(mut self) -> Result<Cursor<'a>> {
        while self.next_event()?.is_some() {}
        Ok(self.cursor)
    }

    pub(crate) fn has_line(mut self, wanted: u32) -> Result<bool> {
        while let Some(position) = self.next_position()? {
            if position.line == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// As in a stack trace: the first entry at `pc`, or else the last one before it.
    pub(crate) fn line_at(mut self, pc: u32) -> Result<Option<u32>> {
        let mut found = None;
        while let Some(position) = self.next_position()? {
            if position.pc <= pc {
                found = Some(position.line);
            }
            if position.pc >= pc {
                break;
            }
        }
        Ok(found)
    }
}

/// Ids are stored plus one, so that `NO_INDEX` takes one byte.
#[inline]
fn optional_id(item: &mut Cursor<'_>) -> Result<u32> {
    Ok(item.uleb()?.wrapping_sub(1))
}

/// Where a CompactDex keeps the debug info offset of each method id.
pub(crate) fn compact_offsets<'a>(dex: &Dex<'a>) -> OffsetTable<'a> {
    OffsetTable {
        data: dex.data,
        start: dex.field(header::DEBUG_TABLE_START) as usize,
        directory: dex.field(header::DEBUG_TABLE_DIRECTORY),
        minimum: dex.field(header::DEBUG_TABLE_MINIMUM),
    }
}
