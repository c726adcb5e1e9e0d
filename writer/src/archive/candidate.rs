//! The DEX files that one compiled file offers for an archive, and how good each is.

use oattool_dex::{Quality, Restored};

use crate::error::{Error, ErrorKind, Result};

/// The DEX files that one OAT, VDEX or Dalvik ODEX file gives for one archive.
///
/// An archive has several candidates if it was compiled more than once, as for arm and arm64.
#[derive(Clone, Debug, Default)]
pub struct Candidate<'a> {
    pub(super) offers: Vec<Offer<'a>>,
}

impl<'a> Candidate<'a> {
    /// One without a DEX yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the DEX for the entry `name`, such as `classes2.dex`, or why it cannot be had. The
    /// checksum is that of [`Extraction::location_checksum`](oattool_reader::Extraction::location_checksum).
    pub fn add(
        &mut self,
        name: &str,
        location_checksum: Option<u32>,
        dex: oattool_reader::Result<Restored<'a>>,
    ) {
        self.offers.push(Offer { name: name.to_owned(), location_checksum, dex });
    }

    /// Its offer of the very DEX that `other` stands for.
    pub(super) fn offer_like(&self, other: &Offer<'_>) -> Option<&Offer<'a>> {
        let named = self.offers.iter().find(|offer| offer.name == other.name);
        named.filter(|offer| offer.location_checksum == other.location_checksum)
    }

    pub(super) fn worst_rank(&self) -> Rank {
        self.offers.iter().map(Offer::rank).max().unwrap_or(Rank::Damaged)
    }
}

/// One DEX of a candidate.
#[derive(Clone, Debug)]
pub(super) struct Offer<'a> {
    pub(super) name: String,
    /// The CRC-32 of the entry that was compiled. It tells one build of an app from another.
    pub(super) location_checksum: Option<u32>,
    dex: oattool_reader::Result<Restored<'a>>,
}

/// How good a restored DEX is, the best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    Exact,
    Equivalent,
    /// It runs: the compiler removed only casts that it had proved cannot fail.
    LacksCasts(usize),
    Quickened(usize),
    Damaged,
}

impl<'a> Offer<'a> {
    pub(super) fn rank(&self) -> Rank {
        let Ok(dex) = &self.dex else {
            return Rank::Damaged;
        };
        match (dex.quality(), dex.quickened_opcodes()) {
            (Quality::Exact, _) => Rank::Exact,
            (Quality::Equivalent, _) => Rank::Equivalent,
            (Quality::Quickened(casts), 0) => Rank::LacksCasts(*casts),
            (Quality::Quickened(_), opcodes) => Rank::Quickened(opcodes),
            _ => Rank::Damaged,
        }
    }

    pub(super) fn bytes(&self) -> Option<&[u8]> {
        self.dex.as_ref().ok().map(Restored::bytes)
    }

    /// The DEX, or why it would not run.
    pub(super) fn runnable(&self) -> Result<&Restored<'a>> {
        let name = &self.name;
        let dex = self.dex.as_ref().map_err(|error| {
            Error::new(error.kind(), format_args!("{name} cannot be restored: {error}"))
        })?;
        match (self.rank(), dex.quality()) {
            (Rank::Exact | Rank::Equivalent | Rank::LacksCasts(_), _) => Ok(dex),
            (_, Quality::Edited) => {
                let problem = format!("{name} was edited, and is not the one that its archive had");
                Err(Error::new(ErrorKind::Mismatch, problem))
            }
            (_, Quality::Damaged(damage)) => {
                Err(Error::new(ErrorKind::Damaged, format_args!("{name} is damaged: {damage}")))
            }
            _ => {
                let left = dex.quickened_opcodes();
                let problem = format!("{name} would not run; instructions still quickened: {left}");
                Err(Error::new(ErrorKind::Unsupported, problem))
            }
        }
    }
}

impl std::fmt::Display for Rank {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Exact => "exact",
            Self::Equivalent => "equivalent",
            Self::LacksCasts(_) => "without some casts",
            Self::Quickened(_) => "quickened",
            Self::Damaged => "damaged",
        })
    }
}
