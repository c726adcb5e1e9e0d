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

use javac::Doubt;
use recipe::{Order, Orders};
use search::Search;

use crate::base::cursor::u32_at;
use crate::base::error::Result;
use crate::base::header;
use crate::base::limits::Budget;
use crate::classes::hidden_api;
use crate::classes::hierarchy::Hierarchy;
use crate::items::checksum;
use crate::items::checksum::Signatures;
use crate::items::file::Dex;
use crate::passes::convert::{Placement, Plan, Written, emit, version};

/// The versions that a CompactDex can have been made from.
const VERSIONS: [u8; 5] = [35, 37, 38, 39, 40];

/// A standard DEX with a right Adler-32.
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
    /// Nothing. It has the likeliest layout, and a new signature.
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
    let (mut file, signatures) = attempts.first.take().unwrap_or_else(|| {
        let file = attempts.write(&Placement::plain(&plan)).file;
        let signatures = Signatures::of(&file);
        (file, signatures)
    });
    signatures.seal(&mut file);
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
    first: Option<(Vec<u8>, Signatures)>,
}

impl Attempts<'_, '_> {
    fn write(&self, layout: &Placement) -> Written {
        let mut written = emit(self.plan, layout, self.version);
        checksum::update(&mut written.file);
        written
    }

    fn try_compilers(&mut self, classes: &[u32]) -> Result<Option<Rebuilt>> {
        let mut orders = Orders::new(self.plan, classes);
        let mut tried = Vec::new();
        for recipe in compilers::recipes(self.plan, classes)? {
            let Some(layout) = orders.lay_out(recipe)? else { continue };
            if tried.contains(&layout) {
                continue;
            }
            let mut written = self.write(&layout);
            if self.has_location_checksum(&mut written.file) {
                return Ok(Some(Rebuilt { file: written.file, fit: Fit::Location }));
            }
            let signatures = Signatures::of(&written.file);
            // Other hidden API lists do not make it another DEX, so those count only for a loose file.
            if signatures.fit(&written.file)
                || self.location.is_none() && is_signed_without_lists(&written.file)
            {
                return Ok(Some(Rebuilt { file: written.file, fit: Fit::Signature }));
            }
            if recipe.debug_info == Order::ClassFiles
                && let Some(file) = self.search(&layout, &written, &orders.doubts)?
            {
                return Ok(Some(Rebuilt { file, fit: Fit::Location }));
            }
            self.first.get_or_insert((written.file, signatures));
            tried.push(layout);
        }
        Ok(None)
    }

    /// Tries other orders where javac's had to be guessed.
    fn search(
        &self,
        layout: &Placement,
        written: &Written,
        doubts: &[Option<Doubt>],
    ) -> Result<Option<Vec<u8>>> {
        let Some(wanted) = self.location else { return Ok(None) };
        let questions = &alternatives::questions(self.plan, layout, doubts)?;
        let is_signed =
            |file: &[u8]| checksum::signature_fits(file) || is_signed_without_lists(file);
        Ok(Search { plan: self.plan, layout, written, questions }.run(wanted, is_signed))
    }

    /// Whether `file` is the original. Gives it another version, if that makes it so.
    fn has_location_checksum(&self, file: &mut [u8]) -> bool {
        let Some(location) = self.location else { return false };
        let (crc, present) = (crc32fast::hash(file), u32_at(file, header::VERSION));
        // The Adler-32 and the signature leave out the magic, so nothing else changes with it.
        for version in [self.version].into_iter().chain(VERSIONS) {
            let magic = header::magic(version);
            let change = present ^ u32_at(&magic, header::VERSION);
            if effect::crc_with_changed_word(crc, file.len(), header::VERSION, change) == location {
                file[..magic.len()].copy_from_slice(&magic);
                return true;
            }
        }
        // A DEX that was in no archive is known by its Adler-32, which does not tell its version.
        u32_at(file, header::CHECKSUM) == location && version::known(&self.plan.dex).is_some()
    }
}

/// The signature of an Android 9 boot file is from before it got its hidden API lists.
fn is_signed_without_lists(file: &[u8]) -> bool {
    let mut declared = Cow::Borrowed(file);
    hidden_api::remove(&mut declared) == Ok(true) && checksum::signature_fits(&declared)
}
