//! Field and method ids: reading one, and finding those that name a class.

use std::ops::Range;

use crate::base::cursor::{u16_at, u32_at};
use crate::base::header::Table;
use crate::items::ids::{ProtoId, type_ids};
use crate::{Dex, Result};

/// Which of the two tables an id is of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Kind {
    Field,
    Method,
}

impl Kind {
    pub(super) fn table(self) -> Table {
        match self {
            Self::Field => Table::FIELDS,
            Self::Method => Table::METHODS,
        }
    }
}

/// A field id or method id. Both have this form.
#[derive(Clone, Copy)]
pub(super) struct MemberId {
    /// The type id of the class through which the member is named, which may only inherit it.
    pub(super) class: u16,
    /// The type id of a field, or the proto id of a method.
    pub(super) shape: u16,
    pub(super) name: u32,
}

impl<'a> Dex<'a> {
    #[inline]
    pub(super) fn member_id(&self, kind: Kind, id: u32) -> Result<MemberId> {
        let entry = self.entry(kind.table(), id)?;
        Ok(MemberId { class: u16_at(entry, 0), shape: u16_at(entry, 2), name: u32_at(entry, 4) })
    }

    /// The type ids of the parameters of a prototype.
    #[inline]
    pub(super) fn parameters(
        &self,
        of: ProtoId,
    ) -> Result<impl ExactSizeIterator<Item = u32> + 'a> {
        Ok(type_ids(self.type_list(of.parameters)?))
    }

    /// The first letter of a type's descriptor, which tells the primitive types apart.
    #[inline]
    pub(super) fn type_letter(&self, id: u32) -> Result<u8> {
        let mut string = self.item(self.string_offset(self.type_string_id(id)?)?, "string data");
        string.uleb()?;
        string.u8()
    }

    /// The ids that name `class` and that an instruction can hold. The tables are sorted by class.
    pub(super) fn ids_of_class(&self, kind: Kind, class: u16) -> Result<Range<u32>> {
        let (entries, _) = self.table(kind.table())?.as_chunks::<8>();
        let entries = &entries[..entries.len().min(1 << 16)];
        let start = entries.partition_point(|entry| u16_at(entry, 0) < class);
        let count = entries[start..].partition_point(|entry| u16_at(entry, 0) == class);
        Ok(start as u32..(start + count) as u32)
    }

    /// The id of the type with this ASCII descriptor. The table is sorted.
    pub(super) fn find_type_id(&self, descriptor: &str) -> Result<Option<u16>> {
        let mut range = 0..self.type_id_count().min(1 << 16);
        while !range.is_empty() {
            let middle = range.start.midpoint(range.end);
            match self.type_descriptor(middle)?.cmp(descriptor.as_bytes()) {
                std::cmp::Ordering::Less => range.start = middle + 1,
                std::cmp::Ordering::Equal => return Ok(Some(middle as u16)),
                std::cmp::Ordering::Greater => range.end = middle,
            }
        }
        Ok(None)
    }
}
