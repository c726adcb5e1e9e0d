//! The entries of the id tables, by which everything else names fields, methods and prototypes.
//!
//! Follows ART's `libdexfile/dex/dex_file_structs.h`.

use crate::base::cursor::{u16_at, u32_at};
use crate::base::error::Result;
use crate::base::header::Table;
use crate::items::file::Dex;

/// A field. Valid tables are sorted, in the order of the members here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FieldId {
    /// The type id of the class that it is in.
    pub(crate) class: u32,
    /// A string id.
    pub(crate) name: u32,
    /// The type id of what it holds.
    pub(crate) kind: u32,
}

/// A method. Valid tables are sorted, in the order of the members here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct MethodId {
    /// The type id of the class that it is in.
    pub(crate) class: u32,
    /// A string id.
    pub(crate) name: u32,
    /// A proto id.
    pub(crate) proto: u32,
}

/// The return and parameter types of a method.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ProtoId {
    /// The string id of its short form, which has one letter for each type.
    pub(crate) shorty: u32,
    /// A type id.
    pub(crate) returns: u32,
    /// The offset of a type list, or 0.
    pub(crate) parameters: u32,
}

impl ProtoId {
    /// Where an entry has the offset of its parameters.
    pub(crate) const PARAMETERS: usize = 8;
}

/// A method handle: a way to use a field or a method.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MethodHandle {
    pub(crate) kind: u16,
    /// A field id or a method id.
    pub(crate) member: u32,
}

impl MethodHandle {
    pub(crate) const SIZE: usize = 8;
    pub(crate) const LAST_KIND: u16 = 8;

    pub(crate) fn read(entry: &[u8]) -> Self {
        Self { kind: u16_at(entry, 0), member: u16_at(entry, 4).into() }
    }

    /// The first four kinds get and set fields. The rest call methods.
    pub(crate) fn is_of_field(self) -> bool {
        self.kind < 4
    }
}

impl Dex<'_> {
    #[inline]
    pub(crate) fn field_id(&self, id: u32) -> Result<FieldId> {
        let entry = self.entry(Table::FIELDS, id)?;
        let (class, kind) = (u16_at(entry, 0).into(), u16_at(entry, 2).into());
        Ok(FieldId { class, kind, name: u32_at(entry, 4) })
    }

    #[inline]
    pub(crate) fn method_id(&self, id: u32) -> Result<MethodId> {
        let entry = self.entry(Table::METHODS, id)?;
        let (class, proto) = (u16_at(entry, 0).into(), u16_at(entry, 2).into());
        Ok(MethodId { class, proto, name: u32_at(entry, 4) })
    }

    #[inline]
    pub(crate) fn proto_id(&self, id: u32) -> Result<ProtoId> {
        let entry = self.entry(Table::PROTOS, id)?;
        let parameters = u32_at(entry, ProtoId::PARAMETERS);
        Ok(ProtoId { shorty: u32_at(entry, 0), returns: u32_at(entry, 4), parameters })
    }
}

/// The type ids in the bytes that [`Dex::type_list`] gives.
pub(crate) fn type_ids(list: &[u8]) -> impl ExactSizeIterator<Item = u32> + DoubleEndedIterator {
    list.chunks_exact(2).map(|id| u16_at(id, 0).into())
}
