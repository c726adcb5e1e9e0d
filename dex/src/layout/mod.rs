//! Getting back the very bytes of a DEX that dex2oat has rewritten.
//!
//! A CompactDex keeps every id and every item, but not where they lay. Compilers place them by
//! fixed rules, though, so the file is written by each likely set of rules until it has the
//! checksum of the original.
//!
//! From the bottom: `source_names` and `javac` work out two orders of methods, `recipe` makes a
//! layout from such orders, and `compilers` has each compiler's recipes. Where `javac` had to guess,
//! `alternatives` lists what else may be, `effect` what that does to the checksums, and `search`
//! tries the combinations.

mod alternatives;
mod compilers;
mod effect;
mod javac;
mod recipe;
mod search;
mod source_names;

use std::borrow::Cow;

use recipe::{Order, Orders};
use search::Search;

use crate::convert::{Layout, Plan, Written, emit, version};
use crate::cursor::u32_at;
use crate::error::Result;
use crate::file::Dex;
use crate::hierarchy::Hierarchy;
use crate::limits::Budget;
use crate::{checksum, header, hidden_api};

/// The versions that a CompactDex can have been made from.
const VERSIONS: [u8; 5] = [35, 37, 38, 39, 40];

/// A standard DEX with a right Adler-32, and the signature that its source has.
pub(crate) struct Rebuilt {
    pub(crate) file: Vec<u8>,
    pub(crate) fit: Fit,
}

/// What a rebuilt file agrees with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fit {
    /// The location checksum. It is the original.
    Location,
    /// The signature in its own header, so it is what a compiler wrote, but for the version. The
    /// location checksum, if there is one, does not prove that it is the original.
    Signature,
    /// Nothing. It has the likeliest layout.
    Nothing,
}

/// Writes `dex` as its compiler did, if that can be found. `location` is its location checksum.
///
/// `is_shuffled` says that dex2oat may have moved the class definitions, and that they may be moved
/// back.
pub(crate) fn rebuild(
    dex: &Dex<'_>,
    location: Option<u32>,
    is_shuffled: bool,
    budget: Budget,
) -> Result<Rebuilt> {
    let plan = Plan::of(*dex, budget)?;
    let mut attempts =
        Attempts { plan: &plan, location, version: version::likeliest(&plan), first: None };
    let class_orders = match is_shuffled {
        true => orders_before_profile(&Hierarchy::of(dex)?),
        false => vec![(0..dex.class_count()).collect()],
    };
    for classes in &class_orders {
        // A file that no compiler's rules can be applied to may still be written plainly.
        if let Ok(Some(rebuilt)) = attempts.try_compilers(classes) {
            return Ok(rebuilt);
        }
    }
    let file = attempts.first.take().unwrap_or_else(|| attempts.write(&Layout::plain(&plan)).file);
    Ok(Rebuilt { file, fit: Fit::Nothing })
}

/// The compilers' orders of classes from which Android 8 can have made the stored one. It moves the
/// classes of the profile to the front, and keeps the order within both parts.
fn orders_before_profile(hierarchy: &Hierarchy) -> Vec<Vec<u32>> {
    let mut orders = vec![hierarchy.by_name(), hierarchy.by_depth()];
    orders.retain(|order| {
        let mut places = vec![0; order.len()];
        for (place, &class) in order.iter().enumerate() {
            places[class as usize] = place;
        }
        places.chunk_by(|a, b| a < b).count() <= 2
    });
    orders.dedup();
    orders
}

/// The tries at one file.
struct Attempts<'p, 'a> {
    plan: &'p Plan<'a>,
    location: Option<u32>,
    version: u8,
    /// The first result that did not fit.
    first: Option<Vec<u8>>,
}

impl Attempts<'_, '_> {
    fn write(&self, layout: &Layout) -> Written {
        let mut written = emit(self.plan, layout, self.version);
        checksum::update(&mut written.file);
        written
    }

    fn try_compilers(&mut self, classes: &[u32]) -> Result<Option<Rebuilt>> {
        let mut orders = Orders::new(self.plan, classes);
        let (mut tried, mut guessed) = (Vec::new(), None);
        for recipe in compilers::recipes(self.plan, classes)? {
            let layout = orders.lay_out(recipe)?;
            if tried.contains(&layout) {
                continue;
            }
            let mut written = self.write(&layout);
            let fit = self.fit(&mut written.file);
            if fit != Fit::Nothing {
                return Ok(Some(Rebuilt { file: written.file, fit }));
            }
            if recipe.debug_info == Order::ClassFiles && recipe.code == Order::SourceNames {
                guessed = Some((tried.len(), written));
            } else if tried.is_empty() {
                self.first.get_or_insert(written.file);
            }
            tried.push(layout);
        }

        let Some((index, written)) = guessed else { return Ok(None) };
        if let Some(wanted) = self.location {
            let (plan, layout) = (self.plan, &tried[index]);
            let questions = &alternatives::questions(plan, layout, &orders.doubts)?;
            let search = Search { plan, layout, written: &written, questions };
            if let Some(file) = search.run(wanted, is_signed) {
                return Ok(Some(Rebuilt { file, fit: Fit::Location }));
            }
        }
        self.first.get_or_insert(written.file);
        Ok(None)
    }

    /// Judges `file`, and gives it another version if that makes it the original.
    fn fit(&self, file: &mut [u8]) -> Fit {
        if let Some(location) = self.location {
            let (crc, present) = (crc32fast::hash(file), u32_at(file, header::VERSION));
            // The Adler-32 and the signature leave out the magic, so nothing else changes with it.
            for version in [self.version].into_iter().chain(VERSIONS) {
                let magic = header::magic(version);
                let change = present ^ u32_at(&magic, header::VERSION);
                if effect::crc_with_changed_word(crc, file.len(), header::VERSION, change)
                    == location
                {
                    file[..magic.len()].copy_from_slice(&magic);
                    return Fit::Location;
                }
            }
            // A DEX that was in no archive is known by its Adler-32, which does not tell its version.
            if u32_at(file, header::CHECKSUM) == location
                && version::known(&self.plan.dex).is_some()
            {
                return Fit::Location;
            }
        }
        if checksum::signature_fits(file) { Fit::Signature } else { Fit::Nothing }
    }
}

/// Whether the signature fits. That of an Android 9 boot file is from before its hidden API bits.
fn is_signed(file: &[u8]) -> bool {
    let mut declared = Cow::Borrowed(file);
    checksum::signature_fits(file)
        || hidden_api::remove(&mut declared) == Ok(true) && checksum::signature_fits(&declared)
}
