//! Comparing two DEX files by what they mean.
//!
//! From the bottom: `ids` and `values` compare what code refers to, `instruction` and `code` one
//! method, and `members` and `classes` the whole files.

mod classes;
mod code;
mod difference;
mod ids;
mod instruction;
mod members;
mod values;

use std::fmt;

use classes::FileMatch;
use code::CodeMatch;
pub use difference::{Comparison, Difference, DifferenceKind, Likeness};
use ids::Matcher;

use crate::base::error::{Error, ErrorKind, Result};
use crate::classes::code::Code;
use crate::items::file::Dex;

/// Compares two DEX files by meaning: their classes, members, annotations, code and debug info.
///
/// It does not matter how the files are laid out, how their ids are numbered, or whether one is a
/// CompactDex. Ids that nothing uses do not count. Code is alike if it has the same instructions
/// on the same registers; two different ways to compute one result differ.
///
/// ```
/// use oattool_dex::{Comparer, Dex};
///
/// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../fixtures/extract/plain.dex");
/// let bytes = std::fs::read(path)?;
/// let original = Dex::parse(&bytes)?;
/// let rewritten = original.to_standard()?;
/// let comparison = Comparer::new(&original, &Dex::parse(&rewritten)?).files()?;
/// for difference in comparison.differences() {
///     println!("{difference}");
/// }
/// # assert!(comparison.differences().is_empty());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Comparer<'a> {
    matcher: Matcher<'a>,
    allow_quickened: bool,
}

impl<'a> Comparer<'a> {
    /// Takes constant time. The comparer remembers the ids that it has matched, so keep it for all
    /// the methods of a pair of files.
    pub fn new(left: &Dex<'a>, right: &Dex<'a>) -> Self {
        Self { matcher: Matcher::new(*left, *right), allow_quickened: false }
    }

    /// Says that either file may still be quickened by ART. An instruction that quickening could
    /// have made from the other file's is then undecided rather than different, and so are two
    /// `nop`s in the place of a `check-cast`.
    #[must_use]
    pub fn allow_quickened(mut self, allow: bool) -> Self {
        self.allow_quickened = allow;
        self
    }

    /// Compares the whole files. Fails if either is too damaged to be read.
    pub fn files(&mut self) -> Result<Comparison> {
        self.matcher.renew_budget();
        FileMatch::run(&mut self.matcher, self.allow_quickened)
    }

    /// Compares the bytecode of a method of the left file with that of one of the right file.
    /// Debug info does not count.
    pub fn code(&mut self, left: &Code<'a>, right: &Code<'a>) -> Result<Likeness> {
        if !left.is_in(&self.matcher.left) || !right.is_in(&self.matcher.right) {
            let error = Error::new("code item", 0, "it is not of the file that is being compared");
            return Err(error.with_kind(ErrorKind::InvalidInput));
        }
        self.matcher.renew_budget();
        CodeMatch::new(&mut self.matcher, [*left, *right], self.allow_quickened).bytecode()
    }
}

impl fmt::Debug for Comparer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Comparer")
            .field("left", &self.matcher.left)
            .field("right", &self.matcher.right)
            .field("allow_quickened", &self.allow_quickened)
            .finish()
    }
}
