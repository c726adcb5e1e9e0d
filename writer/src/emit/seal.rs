//! The two fields that are sums over the finished file: the checksum and the build ID.

use std::ops::Range;

use oattool_reader::internal::checksum::{self, Extents, HashedBytes};
use oattool_reader::internal::layout::{HeaderField, Layout};
use oattool_reader::{FileOffset, OatOffset};
use sha1::{Digest, Sha1};

use super::text::Methods;
use crate::blueprint::wrapper::BuildId;
use crate::contents::{Contents, Field, Seal};

/// Which sums a file gets.
#[derive(Clone, Copy)]
pub(crate) struct Sums {
    /// The checksum to store; `None` to compute it.
    pub(crate) kept_checksum: Option<u32>,
    /// A stored one is computed anew if the checksum changes. With [`BuildId::None`], a file that
    /// has an ID gets zeros for it.
    pub(crate) build_id: BuildId,
}

/// What it takes to compute them.
pub(super) struct OatSeal {
    pub(super) layout: &'static Layout,
    /// Where `oatdata` is.
    pub(super) base: FileOffset,
    /// All but the methods.
    pub(super) extents: Extents,
    pub(super) methods: Option<Methods>,
    pub(super) build_id_at: Option<FileOffset>,
    pub(super) old_checksum: Option<u32>,
    pub(super) sums: Sums,
}

/// A file as the checksum sees it: from `oatdata` on.
struct FromOatData<'c, 'b> {
    file: &'c Contents<'b>,
    base: FileOffset,
}

impl HashedBytes for FromOatData<'_, '_> {
    fn stream(&self, range: Range<OatOffset>, sink: &mut dyn FnMut(&[u8])) {
        let base = self.base.get();
        self.file.stream(base + range.start.get()..base + range.end.get(), sink);
    }
}

impl OatSeal {
    fn checksum(&self, file: &Contents<'_>) -> u32 {
        let (mut extents, text) = (self.extents.clone(), self.extents.text.start);
        if let Some(methods) = &self.methods {
            let ranges = methods.ranges(file.pushed_at(self.base.get() + text.get()));
            extents.methods = ranges.into_iter().map(|at| text + at.start..text + at.end).collect();
        }
        checksum::compute(self.layout, &FromOatData { file, base: self.base }, &extents).value
    }
}

impl Seal for OatSeal {
    /// The build ID if there is one, then the checksum.
    fn fields(&self, file: &Contents<'_>) -> Vec<Field> {
        let value = self.sums.kept_checksum.unwrap_or_else(|| self.checksum(file));
        let at =
            self.base + self.layout.field_offset(HeaderField::Checksum).unwrap_or_default().get();
        let mut fields = vec![(at.get(), value.to_le_bytes().to_vec())];

        let build_id = match (self.build_id_at, self.sums.build_id) {
            (None, _) | (_, BuildId::None) => return fields,
            (Some(at), BuildId::Stored(stored))
                if self.old_checksum.is_none_or(|old| old == value) =>
            {
                (at.get(), stored.to_vec())
            }
            (Some(at), _) => {
                let mut hasher = Sha1::new();
                file.stream_with(&fields, &mut |bytes| hasher.update(bytes));
                (at.get(), hasher.finalize().to_vec())
            }
        };
        fields.insert(0, build_id);
        fields
    }
}
