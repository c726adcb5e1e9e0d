//! The ODEX files of Dalvik, before Android 5: a short header around an optimised DEX.

use super::{Quality, Restored, wrong_checksum};
use crate::code::CodeItem;
use crate::cursor::Cursor;
use crate::limits::Budget;
use crate::{Dex, Result, checksum, opcode};

/// Dalvik gives the opcodes from here on to its own optimised instructions.
const FIRST_OPTIMISED: u8 = 0xe3;

/// The DEX within a Dalvik ODEX. Nothing records what dexopt replaced, so it stays optimised:
/// it is [`Quality::Quickened`] unless it matches the CRC-32 that the file has for its source.
pub fn restore_dalvik_odex(odex: &[u8]) -> Result<Restored<'_>> {
    let mut header = Cursor::new(odex, 0, "ODEX header");
    if !header.bytes(8)?.starts_with(b"dey\n") {
        return Err(header.error("the magic is not that of a Dalvik ODEX"));
    }
    let (offset, length, dependencies) = (header.u32()?, header.u32()?, header.u32()?);
    let dex = Dex::parse(Cursor::new(odex, offset as usize, "ODEX contents").array(length, 1)?)?;
    // The list of dependencies starts with the time and the CRC-32 of the source.
    let source =
        Cursor::new(odex, (dependencies as usize).saturating_add(4), "ODEX dependencies").u32();
    let computed = checksum::of_standard(dex.bytes());
    let quality = if source == Ok(crc32fast::hash(dex.bytes())) {
        Quality::Exact
    } else if computed != dex.checksum() {
        // dexopt updates the checksum when it is done.
        Quality::Damaged(wrong_checksum(&dex, computed))
    } else {
        count_optimised(&dex).map_or_else(Quality::Damaged, Quality::Quickened)
    };
    Ok(Restored::new(dex.bytes(), quality))
}

fn count_optimised(dex: &Dex<'_>) -> Result<usize> {
    let mut count = 0;
    dex.for_each_member(&mut Budget::for_size(dex.bytes().len()), |_, member, budget| {
        if member.code_offset == 0 {
            return Ok(());
        }
        let mut code =
            &dex.data[CodeItem::read(dex.data, member.code_offset, false)?.instructions()];
        budget.spend(code.len(), "code item", member.code_offset)?;
        while let Some(rest) = size_of_first(code).and_then(|size| code.get(size..)) {
            count += usize::from(code[0] >= FIRST_OPTIMISED);
            code = rest;
        }
        Ok(())
    })?;
    Ok(count)
}

fn size_of_first(code: &[u8]) -> Option<usize> {
    match *code.first()? {
        ..FIRST_OPTIMISED => opcode::size_of_first(code),
        // A breakpoint, `return-void-barrier`, and one that is unused.
        0xec | 0xf1 | 0xff => Some(2),
        // Calls: inlined, to `Object.<init>`, and by vtable slot.
        0xee..=0xf0 | 0xf8..=0xfb => Some(6),
        // Field accesses and `throw-verification-error`.
        _ => Some(4),
    }
}
