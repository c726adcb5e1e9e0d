//! Where everything lies that the tables of .rodata point at.

use std::collections::HashMap;

use oattool_reader::internal::layout::Part;
use oattool_reader::{FileOffset, OatOffset};

use crate::vdex::parts;

/// The places that are known so far. No size depends on one, so a table can be measured by writing
/// it before they are all known.
pub(super) struct Places {
    /// Where `oatdata` is.
    pub(super) base: FileOffset,
    /// The start of each piece, by its kind and number.
    pub(super) starts: HashMap<(Part, usize), OatOffset>,
    /// For each record, the offset of its first class from the start of all classes.
    pub(super) first_classes: Vec<usize>,
    pub(super) text: OatOffset,
    pub(super) vdex: parts::Places,
}

impl Places {
    pub(super) fn new(base: FileOffset, vdex: parts::Places) -> Self {
        Self {
            base,
            starts: HashMap::new(),
            first_classes: Vec::new(),
            text: OatOffset::default(),
            vdex,
        }
    }

    /// 0 for a piece that is not there, as in the file.
    pub(super) fn start(&self, part: Part, index: usize) -> OatOffset {
        self.starts.get(&(part, index)).copied().unwrap_or_default()
    }
}
