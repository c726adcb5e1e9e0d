//! Getting back a DEX that dex2oat has stored, and judging the result.

mod compact;
mod container;
mod dalvik;
mod reordered;
mod standard;

use std::borrow::Cow;
use std::sync::OnceLock;

use crate::file::Format;
use crate::limits::{Budget, MAX_REUSE};
use crate::quicken::Quickening;
use crate::{Dex, Error, Result, checksum, convert};

pub use dalvik::restore_dalvik_odex;

/// How close a restored DEX is to the one that was compiled.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quality {
    /// It matches the location checksum: the original, bit for bit.
    Exact,
    /// Valid and fully restored, but laid out differently.
    Equivalent,
    /// This many instructions are still optimised, as the file does not say what they were.
    /// A removed `check-cast` counts as one.
    Quickened(usize),
    /// It fails a check. Its header keeps the stored checksum, so that other tools notice too.
    Damaged(Error),
}

/// The bytes of a DEX, and how good they are.
#[derive(Clone)]
pub struct Restored<'a> {
    bytes: Cow<'a, [u8]>,
    quality: Quality,
    /// The instructions that were changed back.
    reverted: usize,
}

impl<'a> Restored<'a> {
    fn new(bytes: impl Into<Cow<'a, [u8]>>, quality: Quality) -> Self {
        Self { bytes: bytes.into(), quality, reverted: 0 }
    }

    /// `dex` as a standard DEX. `outcome` is the number of instructions reverted, or its damage.
    fn converted(dex: &Dex<'_>, budget: Budget, outcome: Result<usize>) -> Result<Self> {
        let mut bytes = convert::convert(dex, budget)?;
        Ok(match outcome {
            Ok(reverted) => {
                checksum::seal(&mut bytes);
                Self { reverted, ..Self::new(bytes, Quality::Equivalent) }
            }
            Err(damage) => Self::new(bytes, Quality::Damaged(damage)),
        })
    }

    /// The whole file.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The whole file, which is borrowed if the stored bytes needed no change.
    pub fn into_bytes(self) -> Cow<'a, [u8]> {
        self.bytes
    }

    /// How close it is to the original.
    pub fn quality(&self) -> &Quality {
        &self.quality
    }
}

impl std::fmt::Debug for Restored<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Restored({} bytes, {:?})", self.bytes.len(), self.quality)
    }
}

/// A DEX as an OAT or VDEX file holds it, with what that file says about it.
#[derive(Clone, Debug)]
pub struct StoredDex<'a> {
    dex: Dex<'a>,
    location_checksum: u32,
    quickening: Quickening<'a>,
    hidden_api_in_flags: bool,
    may_be_reordered: bool,
    had_profile: bool,
}

impl<'a> StoredDex<'a> {
    /// `location_checksum` is the CRC-32 of the original's ZIP entry, or the Adler-32 of a bare DEX.
    pub fn new(dex: Dex<'a>, location_checksum: u32, quickening: Quickening<'a>) -> Self {
        Self {
            dex,
            location_checksum,
            quickening,
            hidden_api_in_flags: false,
            may_be_reordered: false,
            had_profile: false,
        }
    }

    /// Says that its access flags may encode hidden API lists, as in Android 9.
    #[must_use]
    pub fn hidden_api_in_flags(mut self, possible: bool) -> Self {
        self.hidden_api_in_flags = possible;
        self
    }

    /// Says that dex2oat may have reordered it and left the old checksum in its header, as
    /// Android 8 does when it has a profile. Then a checksum that does not fit is no damage, if
    /// there is a sign of that: `had_profile`, or the order of the strings.
    #[must_use]
    pub fn may_be_reordered(mut self, possible: bool, had_profile: bool) -> Self {
        (self.may_be_reordered, self.had_profile) = (possible, had_profile);
        self
    }
}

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
        let ranges = files.iter().map(|file| file.dex.bytes().as_ptr_range());
        let start = ranges.clone().map(|range| range.start.addr()).min();
        let end = ranges.map(|range| range.end.addr()).max();
        let total: u64 = files.iter().map(|file| file.dex.bytes().len() as u64).sum();
        if total / MAX_REUSE as u64 > (end.unwrap_or(0) - start.unwrap_or(0)) as u64 {
            return Err(Error::new("file", 0, "the same DEX is listed many times over"));
        }
        let shared = files.iter().map(|file| file.dex.data.len()).max().unwrap_or(0);
        let (count, mut used) = (files.len(), 0);
        let with_budget = |file: StoredDex<'a>| {
            let mut own = file.dex.bytes().len();
            if file.dex.is_compact() {
                // Each CompactDex adds its items to the end of the shared data.
                own += file.dex.data.len().saturating_sub(used);
                used = used.max(file.dex.data.len());
            }
            (file, Budget::for_share(own, shared, count))
        };
        Ok(Self {
            files: files.into_iter().map(with_budget).collect(),
            compact: OnceLock::new(),
            containers: OnceLock::new(),
            shuffled: OnceLock::new(),
        })
    }

    /// DEX number `index`, unquickened and as a standard DEX that stands alone.
    ///
    /// Damage is a [`Quality`]; it is an error only if no DEX at all can be written.
    pub fn restore(&self, index: usize) -> Result<Restored<'a>> {
        let (file, budget) = self.file(index)?;
        match file.dex.format {
            Format::Standard => Ok(standard::restore(file, *budget, || self.is_reordered(file))),
            Format::Compact => self.shared_data().restore(index, file, *budget),
            Format::Container => {
                let checks = self.containers.get_or_init(|| container::Checks::new(&self.files));
                checks.restore(index, file, *budget)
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
        let quality = match self.restore(index) {
            Err(error) => Quality::Damaged(error),
            Ok(Restored { quality, reverted, .. }) => match (quality, reverted) {
                (Quality::Quickened(left), _) => Quality::Quickened(left + reverted),
                (Quality::Exact | Quality::Equivalent, 1..) => Quality::Quickened(reverted),
                (quality, _) => quality,
            },
        };
        Ok(Restored::new(bytes, quality))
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
    fn is_reordered(&self, file: &StoredDex<'_>) -> bool {
        let any_shuffled =
            || self.files.iter().any(|(file, _)| reordered::has_shuffled_strings(&file.dex));
        file.may_be_reordered && (file.had_profile || *self.shuffled.get_or_init(any_shuffled))
    }

    fn file(&self, index: usize) -> Result<&(StoredDex<'a>, Budget)> {
        self.files.get(index).ok_or_else(|| {
            let problem = format_args!("there is no DEX {index} among the {}", self.files.len());
            Error::new("file", 0, problem)
        })
    }
}

impl std::fmt::Debug for Restorer<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Restorer({} files)", self.files.len())
    }
}

fn wrong_checksum(dex: &Dex<'_>, computed: u32) -> Error {
    let stored = dex.checksum();
    let problem =
        format_args!("the checksum is {stored:08x}, but the contents give {computed:08x}");
    Error::new("header", crate::header::CHECKSUM, problem)
}
