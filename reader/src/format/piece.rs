//! The contents of .rodata, as a list of pieces.

use std::ops::Range;

use super::layout::Part;
use crate::base::OatOffset;

/// One run of bytes in .rodata, such as the lookup table of the second DEX.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Piece {
    /// What it is.
    pub part: Part,
    /// Which one, where each DEX has its own.
    pub index: usize,
    /// Where it lies.
    pub range: Range<OatOffset>,
}

impl Piece {
    /// A piece of this kind, number and place.
    pub fn new(part: Part, index: usize, range: Range<OatOffset>) -> Self {
        Self { part, index, range }
    }

    /// Its size in bytes.
    pub fn size(&self) -> usize {
        self.range.end - self.range.start
    }
}
