//! The two fields that are sums over the finished file: the checksum and the build ID.

use std::ops::Range;

use oattool_reader::format::checksum::{self, Extents, Source};
use oattool_reader::format::layout::{HeaderField, Layout};
use sha1::{Digest, Sha1};

use crate::contents::{Contents, Field};
use crate::elf::BuildId;

/// What it takes to compute them.
pub(crate) struct Seal {
    pub(crate) layout: &'static Layout,
    /// The file offset of `oatdata`.
    pub(crate) base: usize,
    pub(crate) extents: Extents,
    pub(crate) kept_checksum: Option<u32>,
    /// With its file offset.
    pub(crate) build_id: Option<(usize, BuildId)>,
    pub(crate) is_edited: bool,
    pub(crate) old_checksum: Option<u32>,
}

/// A file as the checksum sees it: from `oatdata` on.
struct FromOatData<'c, 'm>(&'c Contents<'m>, usize);

impl Source for FromOatData<'_, '_> {
    fn stream(&self, range: Range<usize>, sink: &mut dyn FnMut(&[u8])) {
        self.0.stream(self.1 + range.start..self.1 + range.end, sink);
    }
}

impl Seal {
    /// The build ID if there is one, then the checksum: their order in the file.
    pub(crate) fn fields(&self, contents: &Contents<'_>) -> Vec<Field> {
        let compute = || {
            checksum::compute(self.layout, &FromOatData(contents, self.base), &self.extents).value
        };
        let value = self.kept_checksum.unwrap_or_else(compute);
        let is_changed = self.is_edited || self.old_checksum.is_some_and(|old| old != value);
        let at = self.base + self.layout.field_offset(HeaderField::Checksum).unwrap_or_default();
        let checksum = [(at, value.to_le_bytes().to_vec())];
        let build_id = match self.build_id {
            None | Some((_, BuildId::None)) => None,
            Some((at, BuildId::Stored(stored))) if !is_changed => Some((at, stored.to_vec())),
            Some((at, _)) => {
                let mut hasher = Sha1::new();
                contents.stream_with(&checksum, &mut |bytes| hasher.update(bytes));
                Some((at, hasher.finalize().to_vec()))
            }
        };
        build_id.into_iter().chain(checksum).collect()
    }
}
