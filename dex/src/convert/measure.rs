//! Finding the ends of items that state no length.

use crate::Result;
use crate::cursor::Cursor;
use crate::limits::MAX_VALUE_NESTING;

/// Skips the try items and their handlers.
pub(super) fn skip_tries(item: &mut Cursor<'_>, tries: u16) -> Result<()> {
    item.array(tries.into(), 8)?;
    for _ in 0..item.uleb()? {
        // A count that is not positive means that a catch-all address follows the typed pairs.
        let typed = item.sleb()?;
        item.skip_ulebs(typed.unsigned_abs().saturating_mul(2))?;
        item.skip_ulebs((typed <= 0).into())?;
    }
    Ok(())
}

pub(super) fn skip_array(item: &mut Cursor<'_>, depth: u32) -> Result<()> {
    (0..item.uleb()?).try_for_each(|_| skip_value(item, depth))
}

pub(super) fn skip_annotation(item: &mut Cursor<'_>, depth: u32) -> Result<()> {
    let _type = item.uleb()?;
    (0..item.uleb()?).try_for_each(|_| {
        let _name = item.uleb()?;
        skip_value(item, depth)
    })
}

#[inline]
fn skip_value(item: &mut Cursor<'_>, depth: u32) -> Result<()> {
    let tag = item.u8()?;
    match tag & 0x1f {
        // Numbers and ids, whose length less one is in the tag.
        0x00 | 0x02..=0x04 | 0x06 | 0x10 | 0x11 | 0x15..=0x1b => {
            item.bytes(usize::from(tag >> 5) + 1).map(drop)
        }
        0x1c | 0x1d if depth == MAX_VALUE_NESTING => {
            Err(item.past_limit(format_args!("values nest more than {MAX_VALUE_NESTING} deep")))
        }
        0x1c => skip_array(item, depth + 1),
        0x1d => skip_annotation(item, depth + 1),
        // Null and the booleans.
        0x1e | 0x1f => Ok(()),
        kind => Err(item.error(format_args!("unknown kind of value {kind:#04x}"))),
    }
}
