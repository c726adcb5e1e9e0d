//! Bringing each code item of a DEX together with its table.

use super::revert::{Pairs, Table, Tally, Values, revert};
use super::tables::{Quickening, STRUCTURE, Tables};
use crate::base::cursor::{Cursor, u32_at};
use crate::base::error::Result;
use crate::base::limits::Budget;
use crate::classes::code::CodeItem;
use crate::items::file::Dex;

/// Reverts quickening in a copy of the data of one DEX, or of several that share it.
pub(crate) struct Unquickener<'c> {
    copy: &'c mut [u8],
    /// A bit for each even offset: the code item there is done. Methods can share an item, and a
    /// table of values fits only the first time.
    done: Vec<u64>,
    /// Items to look at once every table has been applied.
    pending: Vec<u32>,
    sites: Vec<usize>,
    tally: Tally,
}

impl<'c> Unquickener<'c> {
    pub(crate) fn new(copy: &'c mut [u8]) -> Self {
        Self {
            done: vec![0; copy.len() / 128 + 1],
            copy,
            pending: Vec::new(),
            sites: Vec::new(),
            tally: Tally::default(),
        }
    }

    /// Reverts the code of `dex`, whose data the copy starts with.
    pub(crate) fn run(
        &mut self,
        dex: &Dex<'_>,
        quickening: &Quickening<'_>,
        mut budget: Budget,
    ) -> Result<Tally> {
        self.pending.clear();
        self.tally = Tally::default();
        self.apply_tables(dex, &quickening.0, &mut budget)?;
        for offset in std::mem::take(&mut self.pending) {
            if let Some(tally) = self.revert(dex, offset, &mut Values(&[]), &mut budget)? {
                self.finish(offset, tally);
            }
        }
        Ok(self.tally)
    }

    fn apply_tables(
        &mut self,
        dex: &Dex<'_>,
        tables: &Tables<'_>,
        budget: &mut Budget,
    ) -> Result<()> {
        let pairs = |table, has_check_casts| Pairs {
            cursor: Cursor::new(table, 0, STRUCTURE),
            has_check_casts,
        };
        match tables {
            Tables::NotQuickened => Ok(()),
            Tables::Empty => self.apply_to_methods(dex, budget, |_, _| Ok(None::<Values>)),
            Tables::Broken(error) => Err(error.clone()),
            Tables::MethodMaps(maps) => self.apply_to_methods(dex, budget, |place, _| {
                let found =
                    maps.binary_search_by_key(&place, |&(class, position, _)| (class, position));
                Ok(found.ok().map(|at| pairs(maps[at].2, false)))
            }),
            Tables::InClassOrder(section) => {
                let mut section = Cursor::new(section, 0, STRUCTURE);
                self.apply_to_methods(dex, budget, |_, _| {
                    Ok(Some(pairs(section.sized_bytes()?, true)))
                })
            }
            Tables::ByCodeOffset { section, index } => {
                for entry in index.chunks_exact(8) {
                    let mut table = Cursor::new(section, u32_at(entry, 4) as usize, STRUCTURE);
                    budget.spend(entry.len(), STRUCTURE, u32_at(entry, 4))?;
                    self.apply(dex, u32_at(entry, 0), Values(table.sized_bytes()?), budget)?;
                }
                // The list leaves out methods in which only `return-void` was changed.
                self.apply_to_methods(dex, budget, |_, _| Ok(None::<Values>))
            }
            Tables::ByMethodId(list) => {
                let offsets = list.first(dex.method_id_count())?;
                self.apply_to_methods(dex, budget, |_, id| {
                    let Some(offset) = offsets.get(id as usize).and_then(|at| at.checked_sub(1))
                    else {
                        return Ok(None);
                    };
                    let mut table = Cursor::new(list.data, offset as usize, STRUCTURE);
                    let count = table.uleb()?;
                    Ok(Some(Values(table.array(count, 2)?)))
                })
            }
        }
    }

    /// `table_of` gets the class index with the position in the class, and the id, of each method
    /// that has code.
    fn apply_to_methods<T: Table>(
        &mut self,
        dex: &Dex<'_>,
        budget: &mut Budget,
        mut table_of: impl FnMut((u32, u32), u32) -> Result<Option<T>>,
    ) -> Result<()> {
        dex.for_each_member(budget, |place, member, budget| {
            if member.code_offset != 0 {
                match table_of(place, member.id)? {
                    Some(table) => self.apply(dex, member.code_offset, table, budget)?,
                    None if self.is_done(member.code_offset) => {}
                    None => self.pending.push(member.code_offset),
                }
            }
            Ok(())
        })
    }

    #[inline]
    fn apply(
        &mut self,
        dex: &Dex<'_>,
        offset: u32,
        mut table: impl Table,
        budget: &mut Budget,
    ) -> Result<()> {
        match self.revert(dex, offset, &mut table, budget)? {
            // Another method that shares the item may have the rest.
            Some(tally) if tally.left != 0 => {
                self.tally.reverted += tally.reverted;
                self.pending.push(offset);
            }
            Some(tally) => self.finish(offset, tally),
            None => {}
        }
        Ok(())
    }

    /// Gives `None` for an item that is done.
    #[inline]
    fn revert(
        &mut self,
        dex: &Dex<'_>,
        offset: u32,
        table: &mut impl Table,
        budget: &mut Budget,
    ) -> Result<Option<Tally>> {
        if self.is_done(offset) {
            return Ok(None);
        }
        let range =
            CodeItem::read(&self.copy[..dex.data.len()], offset, dex.is_compact())?.instructions();
        budget.spend(range.len(), "code item", offset)?;
        Ok(Some(revert(&mut self.copy[range], table, &mut self.sites)))
    }

    #[inline]
    fn is_done(&self, offset: u32) -> bool {
        let word = self.done.get(offset as usize / 128);
        word.is_some_and(|word| word >> (offset / 2 % 64) & 1 != 0)
    }

    #[inline]
    fn finish(&mut self, offset: u32, tally: Tally) {
        self.done[offset as usize / 128] |= 1 << (offset / 2 % 64);
        self.tally.reverted += tally.reverted;
        self.tally.left += tally.left;
        self.tally.nop_pairs += tally.nop_pairs;
    }
}
