//! Where each release keeps the ids that quickening replaced.
//!
//! Follows ART's `runtime/vdex_file.cc` and `runtime/quicken_info.h`.

use crate::base::cursor::{Cursor, u32_at};
use crate::base::error::{Error, Result};
use crate::base::limits::Budget;
use crate::base::offset_table::OffsetTable;
use crate::items::file::Dex;

pub(super) const STRUCTURE: &str = "quickening info";

/// Where the ids that quickening replaced in one DEX are kept.
///
/// The default is for a DEX that was not quickened. A fault in a section is reported when the DEX
/// is restored.
#[derive(Clone, Debug, Default)]
pub struct Quickening<'a>(pub(crate) Tables<'a>);

/// The forms that the record of quickening takes. The constructors of [`Quickening`] explain each.
#[derive(Clone, Debug, Default)]
pub(crate) enum Tables<'a> {
    #[default]
    NotQuickened,
    /// Compiling a VDEX again can drop its tables, and leave `return-void` quickened.
    Empty,
    /// Sorted by class and position.
    MethodMaps(Vec<(u32, u32, &'a [u8])>),
    InClassOrder(&'a [u8]),
    ByCodeOffset {
        section: &'a [u8],
        index: &'a [u8],
    },
    ByMethodId(OffsetTable<'a>),
    Broken(Error),
}

impl<'a> Quickening<'a> {
    /// For OAT files to Android 7. Each item is the index of a class, the position of a method in
    /// that class, and the bytes from the method's vmap table on; the table states no length.
    /// Before Android 7 there are none, and only `return-void` can be put back.
    pub fn method_maps(maps: impl IntoIterator<Item = (u32, u32, &'a [u8])>) -> Self {
        let mut maps: Vec<_> = maps.into_iter().collect();
        maps.sort_by_key(|&(class, position, _)| (class, position));
        Self(Tables::MethodMaps(maps))
    }

    /// For VDEX 006, whose section has a table for each method with code, one DEX after another.
    /// Gives one value for each of `files`.
    pub fn in_class_order(section: &'a [u8], files: &[Dex<'_>]) -> Vec<Self> {
        // After a fault, where the tables of the later files start is not known either.
        let mut start = Ok(0);
        let mut all = Vec::with_capacity(files.len());
        for dex in files {
            let range = start.and_then(|start| Ok(start..end_of_tables(section, start, dex)?));
            start = range.clone().map(|range| range.end);
            all.push(Self::read(section, || Ok(Tables::InClassOrder(&section[range?]))));
        }
        all
    }

    /// For VDEX 010, whose section lists tables by code offset. This DEX is number `index` of `count`.
    pub fn by_code_offset(section: &'a [u8], index: usize, count: usize) -> Self {
        Self::read(section, || {
            let invalid =
                || Error::new(STRUCTURE, section.len(), "its list of DEX files is invalid");
            let directory = (section.len().checked_sub(count.saturating_mul(4)))
                .filter(|_| index < count)
                .ok_or_else(invalid)?;
            let start = |index| match index < count {
                true => u32_at(section, directory + 4 * index) as usize,
                false => directory,
            };
            let index = section.get(start(index)..start(index + 1)).ok_or_else(invalid)?;
            Ok(Tables::ByCodeOffset { section, index })
        })
    }

    /// For VDEX 019 and 021, whose section lists tables by method id. `list_offset` is the word
    /// that precedes the DEX.
    pub fn by_method_id(section: &'a [u8], list_offset: u32) -> Self {
        Self::read(section, || {
            let mut list = Cursor::new(section, list_offset as usize, STRUCTURE);
            Ok(Tables::ByMethodId(OffsetTable {
                data: section,
                minimum: list.u32()?,
                directory: list.u32()?,
                start: list.position(),
            }))
        })
    }

    fn read(section: &[u8], tables: impl FnOnce() -> Result<Tables<'a>>) -> Self {
        match section {
            [] => Self(Tables::Empty),
            _ => Self(tables().unwrap_or_else(Tables::Broken)),
        }
    }

    /// Whether a sound file can lack what it takes to undo the quickening.
    pub(crate) fn is_lossy(&self) -> bool {
        matches!(self.0, Tables::MethodMaps(_))
    }
}

/// In VDEX 006, where the tables of `dex` end if they begin at `start`.
fn end_of_tables(section: &[u8], start: usize, dex: &Dex<'_>) -> Result<usize> {
    let mut tables = Cursor::new(section, start, STRUCTURE);
    dex.for_each_member(&mut Budget::for_size(dex.bytes().len()), |_, member, _| {
        if member.code_offset != 0 {
            tables.sized_bytes()?;
        }
        Ok(())
    })?;
    Ok(tables.position())
}
