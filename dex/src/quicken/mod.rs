//! Undoing quickening: dex2oat's rewriting of instructions to hold field offsets and vtable slots.

mod revert;
mod walk;

use crate::cursor::{Cursor, u32_at};
use crate::limits::Budget;
use crate::offset_table::OffsetTable;
use crate::{Dex, Error, Result};

pub(crate) use revert::Tally;
pub(crate) use walk::Unquickener;

const STRUCTURE: &str = "quickening info";

/// Where the ids that quickening replaced in one DEX are kept.
///
/// The default is for a DEX that was not quickened. A fault in a section is reported when the DEX
/// is restored.
#[derive(Clone, Debug, Default)]
pub struct Quickening<'a>(pub(crate) Tables<'a>);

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
        let mut rest = Ok(Cursor::new(section, 0, STRUCTURE));
        let mut take = |dex: &Dex<'_>| {
            let mut tables = rest.clone()?;
            let start = tables.position();
            let mut budget = Budget::for_size(dex.bytes().len());
            let walked =
                dex.for_each_member(&mut budget, |_, member, _| match member.code_offset {
                    0 => Ok(()),
                    _ => tables.sized_bytes().map(drop),
                });
            rest = walked.map(|()| tables);
            Ok(Tables::InClassOrder(&section[start..rest.clone()?.position()]))
        };
        files.iter().map(|dex| Self::read(section, || take(dex))).collect()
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
