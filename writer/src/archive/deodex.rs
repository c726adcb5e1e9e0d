//! Deciding what goes into an archive, and which compiled files it makes redundant.

use std::collections::HashMap;

use oattool_dex::Quality;
use oattool_reader::Archive;

use super::candidate::{Candidate, Offer, Rank};
use super::directory::Directory;
use super::packing::Packing;
use super::rewrite::{Rewritten, add_dex};
use super::signature::contradiction;
use super::splice::NewDex;
use crate::error::{Error, ErrorKind, Result};

/// What [`deodex`] has made of an archive. Candidates are known by their position in its list.
#[derive(Debug)]
pub struct Deodexed<'a> {
    archive: &'a [u8],
    candidates: &'a [Candidate<'a>],
    chosen: Vec<Choice<'a>>,
    rewritten: Option<Rewritten>,
}

/// A DEX that was put into the archive.
#[derive(Clone, Debug)]
pub struct Choice<'a> {
    offer: &'a Offer<'a>,
    candidate: usize,
    quality: &'a Quality,
}

impl<'a> Choice<'a> {
    /// The name of its entry.
    pub fn name(&self) -> &'a str {
        &self.offer.name
    }

    /// The candidate that gave it.
    pub fn candidate(&self) -> usize {
        self.candidate
    }

    /// How close it is to the original. `Quickened` here means that only casts are missing.
    pub fn quality(&self) -> &'a Quality {
        self.quality
    }
}

/// Gives `archive` the DEX files that it lacks, each from the candidate that restores it best.
///
/// Candidates that were compiled from different builds of the app are never mixed. Of equally good
/// ones, the earlier wins. Fails if a DEX would not run or is not the one that was signed, and where [`add_dex`] does.
pub fn deodex<'a>(
    archive: &'a [u8],
    candidates: &'a [Candidate<'a>],
    packing: Packing,
) -> Result<Deodexed<'a>> {
    let present = checksums_by_name(archive)?;
    let mut deodexed = Deodexed { archive, candidates, chosen: Vec::new(), rewritten: None };
    let fitting = candidates.iter().filter(|candidate| fits(candidate, &present));
    let Some(build) = fitting.min_by_key(|candidate| candidate.worst_rank()) else {
        if present.contains_key(&Archive::entry_name(0)) {
            return Ok(deodexed);
        }
        let problem = "it lacks classes.dex, and no compiled file fits the DEX files that it has";
        return Err(Error::new(ErrorKind::Mismatch, problem));
    };

    let mut dex_files = Vec::new();
    for wanted in build.offers.iter().filter(|offer| !present.contains_key(&offer.name)) {
        let (candidate, offer) = best_offer(candidates, wanted);
        let dex = offer.runnable()?;
        dex_files.push(NewDex::new(&offer.name, dex.bytes()));
        deodexed.chosen.push(Choice { offer, candidate, quality: dex.quality() });
    }
    if !dex_files.is_empty() {
        let original = |choice: &Choice<'a>| {
            choice.offer.bytes().filter(|_| *choice.quality == Quality::Exact)
        };
        let given: Vec<_> =
            deodexed.chosen.iter().map(|choice| (choice.name(), original(choice))).collect();
        if let Some(fault) = contradiction(&Directory::parse(archive)?, &given) {
            return Err(Error::new(
                ErrorKind::Mismatch,
                format_args!("the compiled file is of another app or build: {fault}"),
            ));
        }
        deodexed.rewritten = Some(add_dex(archive, &dex_files, packing)?);
    }
    Ok(deodexed)
}

/// The DEX files that `archive` has.
fn checksums_by_name(archive: &[u8]) -> Result<HashMap<String, u32>> {
    let mut present = HashMap::new();
    for dex in Archive::parse(archive)?.dex_files() {
        present.insert(dex.name().to_owned(), dex.checksum());
    }
    // ART sees no DEX after one that is missing, but some builds stripped only the first.
    if present.is_empty() {
        for entry in Directory::parse(archive)?.entries {
            if entry.name.ends_with(b".dex") {
                present.insert(entry.shown_name(), entry.crc);
            }
        }
    }
    Ok(present)
}

/// Whether `candidate` was compiled from the DEX files that are `present`, and has a
/// `classes.dex`, without which ART looks for no other.
fn fits(candidate: &Candidate<'_>, present: &HashMap<String, u32>) -> bool {
    let agrees = |offer: &Offer<'_>| {
        present.get(&offer.name).is_none_or(|&checksum| Some(checksum) == offer.location_checksum)
    };
    let first = Archive::entry_name(0);
    candidate.offers.iter().any(|offer| offer.name == first) && candidate.offers.iter().all(agrees)
}

/// The best of all offers of the DEX that `wanted` stands for, with its candidate's position.
fn best_offer<'a>(
    candidates: &'a [Candidate<'a>],
    wanted: &'a Offer<'a>,
) -> (usize, &'a Offer<'a>) {
    let offers = candidates.iter().enumerate();
    let offers = offers.filter_map(|(at, candidate)| Some((at, candidate.offer_like(wanted)?)));
    offers.min_by_key(|(_, offer)| offer.rank()).unwrap_or((0, wanted))
}

impl<'a> Deodexed<'a> {
    /// The new archive. `None` if it had its DEX files already.
    pub fn rewritten(&self) -> Option<&Rewritten> {
        self.rewritten.as_ref()
    }

    /// The DEX files that were put in.
    pub fn chosen(&self) -> &[Choice<'a>] {
        &self.chosen
    }

    /// How `candidate` differs from what was put in, if it does, as a clause about it.
    pub fn disagreement(&self, candidate: usize) -> Option<String> {
        let candidate = self.candidates.get(candidate)?;
        for choice in &self.chosen {
            let name = choice.name();
            let Some(own) = candidate.offer_like(choice.offer) else {
                return Some(format!("was not compiled from the same {name}"));
            };
            if own.bytes() != choice.offer.bytes() {
                return Some(format!("gives another {name}, which is {}", own.rank()));
            }
        }
        None
    }

    /// Fails unless the archive now holds every DEX of `candidate`, so that nothing is lost if its
    /// compiled file is deleted. The entries are unpacked to make sure.
    pub fn check_holds(&self, candidate: usize) -> Result<()> {
        let lost = |problem: String| Err(Error::new(ErrorKind::Mismatch, problem));
        let Some(candidate) = self.candidates.get(candidate) else {
            return lost(format!("there is no candidate {candidate}"));
        };
        let archive = Archive::parse(self.rewritten().map_or(self.archive, Rewritten::bytes))?;
        for offer in &candidate.offers {
            let name = &offer.name;
            let Some(entry) = archive.dex_files().iter().find(|entry| entry.name() == name) else {
                return lost(format!("its {name} is not in the archive"));
            };
            let held = archive.read(entry)?;
            // A damaged DEX may be one that was tampered with, and so is not the archive's.
            if offer.rank() == Rank::Damaged {
                return lost(format!("its {name} is damaged"));
            }
            let (_, best) = best_offer(self.candidates, offer);
            let is_original = Some(entry.checksum()) == offer.location_checksum;
            let is_better = best.rank() < offer.rank() && best.bytes() == Some(&held);
            if !is_original && !is_better && offer.bytes() != Some(&held) {
                return lost(format!("the archive has another {name}"));
            }
        }
        Ok(())
    }
}
