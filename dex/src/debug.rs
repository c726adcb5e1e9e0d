//! Debug info items: the small programs that map bytecode positions to source lines.

use crate::cursor::Cursor;
use crate::offset_table::OffsetTable;
use crate::{Dex, Result, header};

/// Runs one debug info item.
pub(crate) struct LineProgram<'a> {
    cursor: Cursor<'a>,
    pc: u32,
    line: u32,
}

impl<'a> LineProgram<'a> {
    #[inline]
    pub(crate) fn read(dex: &Dex<'a>, offset: u32) -> Result<Self> {
        let mut cursor = dex.item(offset, "debug info");
        let line = cursor.uleb()?;
        let parameter_names = cursor.uleb()?;
        cursor.skip_ulebs(parameter_names)?;
        Ok(Self { cursor, pc: 0, line })
    }

    /// The next position and its line.
    #[inline]
    fn next(&mut self) -> Result<Option<(u32, u32)>> {
        loop {
            match self.cursor.u8()? {
                0 => return Ok(None),
                1 => self.pc = self.pc.wrapping_add(self.cursor.uleb()?),
                2 => self.line = self.line.wrapping_add_signed(self.cursor.sleb()?),
                // Local variables, prologue marks and file names.
                3 => self.cursor.skip_ulebs(3)?,
                4 => self.cursor.skip_ulebs(4)?,
                5 | 6 | 9 => self.cursor.skip_ulebs(1)?,
                7 | 8 => {}
                special => {
                    let step = special - 10;
                    self.pc = self.pc.wrapping_add((step / 15).into());
                    self.line = self.line.wrapping_add_signed(i32::from(step % 15) - 4);
                    return Ok(Some((self.pc, self.line)));
                }
            }
        }
    }

    /// Gives a cursor just past the item.
    #[inline]
    pub(crate) fn run_to_end(mut self) -> Result<Cursor<'a>> {
        while self.next()?.is_some() {}
        Ok(self.cursor)
    }

    pub(crate) fn has_line(mut self, wanted: u32) -> Result<bool> {
        while let Some((_, line)) = self.next()? {
            if line == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// As in a stack trace: the first entry at `pc`, or else the last one before it.
    pub(crate) fn line_at(mut self, pc: u32) -> Result<Option<u32>> {
        let mut found = None;
        while let Some((position, line)) = self.next()? {
            if position <= pc {
                found = Some(line);
            }
            if position >= pc {
                break;
            }
        }
        Ok(found)
    }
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
