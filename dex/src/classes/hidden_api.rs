//! The lists of members that apps may not use, which boot classes carry from Android 9 on.
//!
//! Android 9 keeps them in the access flags, as values that are otherwise invalid: see its
//! `libdexfile/dex/hidden_api_access_flags.h`. Android 10 has a section for them: see
//! `HiddenapiClassData` in `libdexfile/dex/dex_file_structs.h`.

use std::borrow::Cow;

use crate::base::access::{INTERFACE, NATIVE, SYNCHRONIZED, VISIBILITY};
use crate::base::cursor::Cursor;
use crate::base::error::Result;
use crate::base::limits::Budget;
use crate::classes::class::Member;
use crate::items::file::Dex;
use crate::items::section::Section;

/// A cursor on the section's numbers for class number `index`, one for each member, if it has any.
pub(crate) fn lists_of_class<'a>(dex: &Dex<'a>, index: u32) -> Result<Option<Cursor<'a>>> {
    let section = Section::HiddenApi.find_in(dex)?;
    if section.count == 0 {
        return Ok(None);
    }
    // The section has its size, then for each class an offset from its start.
    let mut item = dex.item(section.offset, Section::HiddenApi.name());
    item.array(index.saturating_add(1), 4)?;
    let offset = item.u32()?;
    item.seek((section.offset as usize).saturating_add(offset as usize));
    Ok((offset != 0).then_some(item))
}

/// Takes Android 9's lists out of the access flags of a standard DEX. Gives whether it had any.
pub(crate) fn remove(file: &mut Cow<'_, [u8]>) -> Result<bool> {
    let repairs = find(&Dex::parse(file)?)?;
    if !repairs.is_empty() {
        apply(file.to_mut(), &repairs)?;
    }
    Ok(!repairs.is_empty())
}

/// The access flags of one member as the compiler wrote them, and where they belong.
struct Repair {
    offset: usize,
    flags: u32,
}

/// One bit of the list inverts the visibility. The other sets a flag that compilers leave clear.
fn declared_flags(member: &Member) -> u32 {
    let mut flags = member.access_flags;
    if (flags & VISIBILITY).count_ones() > 1 {
        flags ^= VISIBILITY;
    }
    let borrowed = if flags & NATIVE == 0 { SYNCHRONIZED } else { INTERFACE };
    flags & !borrowed
}

/// The changes that take the lists out of `dex`. None if it has no lists.
fn find(dex: &Dex<'_>) -> Result<Vec<Repair>> {
    let mut budget = Budget::for_size(dex.bytes().len());
    let (mut repairs, mut has_lists) = (Vec::new(), false);
    dex.for_each_member(&mut budget, |_, member, _| {
        let flags = declared_flags(&member);
        let change = flags ^ member.access_flags;
        if change != 0 {
            // An app's method may be marked `synchronized` in earnest, so that alone proves nothing.
            has_lists |= !member.is_method || change != SYNCHRONIZED;
            repairs.push(Repair { offset: member.flags_offset, flags });
        }
        Ok(())
    })?;
    Ok(if has_lists { repairs } else { Vec::new() })
}

/// Rewrites the flags in place. The lists only use bits that the encoded length has room for.
fn apply(data: &mut [u8], repairs: &[Repair]) -> Result<()> {
    for &Repair { offset, mut flags } in repairs {
        let mut old = Cursor::new(data, offset, "class data");
        old.uleb()?;
        let end = old.position();
        for byte in &mut data[offset..end] {
            *byte = *byte & 0x80 | flags as u8 & 0x7f;
            flags >>= 7;
        }
    }
    Ok(())
}
