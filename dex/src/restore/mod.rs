//! Getting back a DEX that dex2oat has stored, and judging the result.
//!
//! `stored` is what goes in and `restored` what comes out. Each way to store a DEX has a module that
//! makes a standard DEX of it and says what is known about that; `verdict` then has the last word.

mod compact;
mod container;
pub(crate) mod dalvik;
pub(crate) mod edited;
mod loose;
mod reordered;
mod restored;
mod standard;
mod stored;
mod verdict;

use std::borrow::Cow;
use std::sync::OnceLock;

pub use dalvik::restore_dalvik_odex;
pub use restored::{Quality, RestoreOptions, Restored};
pub use stored::StoredDex;

use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits::{Budget, MAX_REUSE};
use crate::items::checksum::wrong_checksum;
use crate::items::file::Format;
use crate::passes::quicken::{Tables, Unquickener};

/// Restores the DEX files of one OAT or VDEX file. It takes them together because they can share
/// data; each can then be asked for by itself, from any thread.
pub struct Restorer<'a> {
    files: Vec<(StoredDex<'a>, Budget)>,
    compact: OnceLock<compact::SharedData>,
    containers: OnceLock<container::Checks>,
    shuffled: OnceLock<bool>,
}

impl<'a> Restorer<'a> {
    /// Takes the DEX files in their stored order. Refuses a list that names the same bytes over
    /// and over.
    pub fn new(files: Vec<StoredDex<'a>>) -> Result<Self> {
        let (mut start, mut end, mut total, mut shared) = (usize::MAX, 0, 0, 0);
        for StoredDex { dex, .. } in &files {
            let range = dex.bytes().as_ptr_range();
            (start, end) = (start.min(range.start.addr()), end.max(range.end.addr()));
            total += dex.bytes().len() as u64;
            shared = shared.max(dex.data.len());
        }
        if total / MAX_REUSE as u64 > end.saturating_sub(start) as u64 {
            let error = Error::new("file", 0, "the same DEX is listed many times over");
            return Err(error.with_kind(ErrorKind::LimitExceeded));
        }

        let (count, mut used) = (files.len(), 0);
        let mut with_budgets = Vec::with_capacity(count);
        for file in files {
            let mut own = file.dex.bytes().len();
            if file.dex.is_compact() {
                // Each CompactDex adds its items to the end of the shared data.
                own += file.dex.data.len().saturating_sub(used);
                used = used.max(file.dex.data.len());
            }
            with_budgets.push((file, Budget::for_share(own, shared, count)));
        }
        Ok(Self {
            files: with_budgets,
            compact: OnceLock::new(),
            containers: OnceLock::new(),
            shuffled: OnceLock::new(),
        })
    }

    /// DEX number `index`, unquickened and as a standard DEX that stands alone. Its ids and the
    /// order of its classes are those of the stored one.
    ///
    /// Damage is a [`Quality`]; it is an error only if no DEX at all can be written.
    pub fn restore(&self, index: usize) -> Result<Restored<'a>> {
        self.restore_with(index, RestoreOptions::new())
    }

    /// The same, with choices.
    pub fn restore_with(&self, index: usize, options: RestoreOptions) -> Result<Restored<'a>> {
        let &(ref file, budget) = self.file(index)?;
        match file.dex.format {
            _ if file.dex.is_edited() => edited::restore(file, budget, options),
            Format::Standard => {
                Ok(standard::restore(file, budget, options, || self.is_shuffled(file)))
            }
            Format::Compact if file.location_checksum.is_none() => {
                loose::restore(file, budget, options)
            }
            Format::Compact => self.shared_data().restore(index, file, budget, options),
            Format::Container => {
                let checks = self.containers.get_or_init(|| container::Checks::new(&self.files));
                checks.restore(index, file, budget, options)
            }
        }
    }

    /// DEX number `index` as it is stored, judged as such. A CompactDex gets the shared data
    /// appended, and its header's offset to match.
    pub fn raw(&self, index: usize) -> Result<Restored<'a>> {
        let dex = self.file(index)?.0.dex;
        let bytes = match dex.format {
            Format::Compact => compact::with_data(&dex).into(),
            Format::Standard | Format::Container => Cow::Borrowed(dex.bytes()),
        };
        let options = RestoreOptions::new().reorder_classes(true).hidden_api_flags(true);
        let restored = match self.restore_with(index, options) {
            Ok(restored) => restored,
            Err(error) => return Ok(Restored::new(bytes, Quality::Damaged(error))),
        };
        let opcodes = restored.quickened_opcodes() + restored.reverted;
        Ok(match restored.quality {
            Quality::Damaged(error) => Restored::new(bytes, Quality::Damaged(error)),
            _ if opcodes + restored.casts != 0 => {
                Restored::quickened(bytes, opcodes, restored.casts)
            }
            Quality::Exact if restored.bytes == bytes => Restored::new(bytes, Quality::Exact),
            Quality::Edited => Restored::new(bytes, Quality::Edited),
            _ => Restored::new(bytes, Quality::Equivalent),
        })
    }

    /// Standard DEX `index` with its quickening undone as far as its tables allow, and nothing else
    /// changed, so that every offset into it still holds. `None` if that is what is stored.
    pub fn unquickened_in_place(&self, index: usize) -> Result<Option<Vec<u8>>> {
        let &(ref file, budget) = self.file(index)?;
        if file.dex.is_compact() || matches!(file.quickening.0, Tables::NotQuickened) {
            return Ok(None);
        }
        let mut bytes = file.dex.bytes().to_vec();
        Unquickener::new(&mut bytes).run(&file.dex, &file.quickening, budget)?;
        Ok((bytes != file.dex.bytes()).then_some(bytes))
    }

    /// The start of the data that the CompactDex files share, as it was
    /// before quickening. `None` if that is what is stored.
    pub fn unquickened_shared_data(&self) -> Result<Option<&[u8]>> {
        self.shared_data().unquickened()
    }

    fn shared_data(&self) -> &compact::SharedData {
        self.compact.get_or_init(|| compact::SharedData::new(&self.files))
    }

    /// dex2oat rewrites every DEX of an app, also those that the profile does not mention.
    fn is_shuffled(&self, file: &StoredDex<'_>) -> bool {
        let any_shuffled =
            || self.files.iter().any(|(file, _)| reordered::has_shuffled_strings(&file.dex));
        file.may_be_reordered && (file.had_profile || *self.shuffled.get_or_init(any_shuffled))
    }

    fn file(&self, index: usize) -> Result<&(StoredDex<'a>, Budget)> {
        self.files.get(index).ok_or_else(|| {
            let problem = format_args!("there is no DEX {index} among the {}", self.files.len());
            Error::new("file", 0, problem).with_kind(ErrorKind::NotFound)
        })
    }
}

impl std::fmt::Debug for Restorer<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Restorer({} files)", self.files.len())
    }
}
