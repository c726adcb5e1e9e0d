//! The try blocks and exception handlers that follow the instructions of a code item.
//!
//! Follows ART's `libdexfile/dex/dex_file_exception_helpers.cc`.

use crate::base::cursor::{Cursor, u16_at, u32_at};
use crate::base::error::Result;

const TRY_SIZE: usize = 8;

/// A range of instructions, and the handler that guards it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Try {
    /// In code units, as is the end.
    pub(crate) start: u32,
    pub(crate) end: u32,
    /// The distance of its handler from the start of the list of handlers.
    pub(crate) handler: usize,
}

/// One case of a handler.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Catch {
    /// `None` catches everything.
    pub(crate) type_id: Option<u32>,
    /// Where to go on, in code units.
    pub(crate) address: u32,
}

/// The try blocks of a method that has some.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tries<'a> {
    blocks: &'a [u8],
    /// At the list of handlers, which starts with their count.
    pub(crate) handlers: Cursor<'a>,
}

impl<'a> Tries<'a> {
    pub(crate) fn read(mut item: Cursor<'a>, count: u16) -> Result<Self> {
        Ok(Self { blocks: item.array(count.into(), TRY_SIZE)?, handlers: item })
    }

    pub(crate) fn blocks(&self) -> impl ExactSizeIterator<Item = Try> + use<'a> {
        self.blocks.chunks_exact(TRY_SIZE).map(|block| {
            let start = u32_at(block, 0);
            let end = start.saturating_add(u16_at(block, 4).into());
            Try { start, end, handler: u16_at(block, 6).into() }
        })
    }

    /// A cursor on the handler of `block`.
    pub(crate) fn handler_of(&self, block: Try) -> Cursor<'a> {
        let mut handler = self.handlers;
        handler.seek(handler.position() + block.handler);
        handler
    }

    /// A cursor just past the last handler, which is where the code item ends.
    pub(crate) fn end(&self) -> Result<Cursor<'a>> {
        let mut item = self.handlers;
        for _ in 0..item.uleb()? {
            read_handler(&mut item, |_| {})?;
        }
        Ok(item)
    }
}

/// Reads one handler, and passes each of its cases to `visit`.
#[inline]
pub(crate) fn read_handler(item: &mut Cursor<'_>, mut visit: impl FnMut(Catch)) -> Result<()> {
    let typed = item.sleb()?;
    for _ in 0..typed.unsigned_abs() {
        visit(Catch { type_id: Some(item.uleb()?), address: item.uleb()? });
    }
    // A count that is not positive means that a catch-all follows the typed cases.
    if typed <= 0 {
        visit(Catch { type_id: None, address: item.uleb()? });
    }
    Ok(())
}
