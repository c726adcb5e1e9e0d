//! Android 9 keeps its hidden API lists in the access flags, as values that are otherwise invalid.

use crate::class::{ACC_NATIVE, Member};
use crate::cursor::Cursor;
use crate::limits::Budget;
use crate::{Dex, Result};

const VISIBILITY: u32 = 0b111;
const ACC_SYNCHRONIZED: u32 = 0x20;
const ACC_INTERFACE: u32 = 0x200;

/// The access flags of one member as the compiler wrote them, and where they belong.
pub(crate) struct Repair {
    offset: usize,
    flags: u32,
}

fn declared_flags(member: &Member) -> u32 {
    let mut flags = member.access_flags;
    if (flags & VISIBILITY).count_ones() > 1 {
        flags ^= VISIBILITY;
    }
    flags & !if flags & ACC_NATIVE == 0 { ACC_SYNCHRONIZED } else { ACC_INTERFACE }
}

/// The changes that take the lists out of `dex`. None if it has no lists.
pub(crate) fn find(dex: &Dex<'_>, mut budget: Budget) -> Result<Vec<Repair>> {
    let (mut repairs, mut has_lists) = (Vec::new(), false);
    dex.for_each_member(&mut budget, |_, member, _| {
        let flags = declared_flags(&member);
        let change = flags ^ member.access_flags;
        if change != 0 {
            // An app's method may be marked `synchronized` in earnest, so that alone proves nothing.
            has_lists |= !member.is_method || change != ACC_SYNCHRONIZED;
            repairs.push(Repair { offset: member.flags_offset, flags });
        }
        Ok(())
    })?;
    Ok(if has_lists { repairs } else { Vec::new() })
}

/// Rewrites the flags in place. The lists only use bits that the encoded length has room for.
pub(crate) fn apply(data: &mut [u8], repairs: &[Repair]) -> Result<()> {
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
