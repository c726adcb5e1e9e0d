//! The way from a class to its annotations: a directory leads to sets, and a set to annotations.
//! Parameters take one more step, a list with a set for each.
//!
//! Follows ART's `libdexfile/dex/dex_file_structs.h`.

use crate::base::cursor::{Cursor, u32_at};
use crate::base::error::Result;
use crate::items::file::Dex;

/// What one class has annotated. ART calls it `AnnotationsDirectoryItem`.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Directory<'a> {
    /// The offset of the set of the class itself, or 0.
    pub(crate) class_set: u32,
    pub(crate) fields: Annotated<'a>,
    pub(crate) methods: Annotated<'a>,
    /// Methods again. These entries lead to lists of sets.
    pub(crate) parameters: Annotated<'a>,
}

impl<'a> Directory<'a> {
    /// The size of what precedes the entries.
    pub(crate) const HEADER_SIZE: usize = 16;

    pub(crate) fn read(item: &mut Cursor<'a>) -> Result<Self> {
        let class_set = item.u32()?;
        let (fields, methods, parameters) = (item.u32()?, item.u32()?, item.u32()?);
        Ok(Self {
            class_set,
            fields: Annotated::read(item, fields)?,
            methods: Annotated::read(item, methods)?,
            parameters: Annotated::read(item, parameters)?,
        })
    }
}

/// Fields or methods, sorted by id, each with the offset of its annotations.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Annotated<'a>(&'a [[u8; Annotated::ENTRY_SIZE]]);

/// One entry of [`Annotated`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct AnnotatedMember {
    pub(crate) id: u32,
    pub(crate) offset: u32,
}

impl<'a> Annotated<'a> {
    pub(crate) const ENTRY_SIZE: usize = 8;

    fn read(item: &mut Cursor<'a>, count: u32) -> Result<Self> {
        Ok(Self(item.array(count, Self::ENTRY_SIZE)?.as_chunks().0))
    }

    pub(crate) fn entries(self) -> impl ExactSizeIterator<Item = AnnotatedMember> {
        self.0
            .iter()
            .map(|entry| AnnotatedMember { id: u32_at(entry, 0), offset: u32_at(entry, 4) })
    }

    /// The offset for the member with this id, or 0 if it has no annotations.
    pub(crate) fn offset_for(self, id: u32) -> u32 {
        match self.0.binary_search_by_key(&id, |entry| u32_at(entry, 0)) {
            Ok(index) => u32_at(&self.0[index], 4),
            Err(_) => 0,
        }
    }
}

/// Reads a set or a list of sets. Both are a count and that many offsets.
pub(crate) fn read_offsets<'a>(
    item: &mut Cursor<'a>,
) -> Result<impl ExactSizeIterator<Item = u32> + use<'a>> {
    let count = item.u32()?;
    Ok(item.array(count, 4)?.chunks_exact(4).map(|offset| u32_at(offset, 0)))
}

impl<'a> Dex<'a> {
    /// The directory at `offset`; an empty one for offset 0.
    pub(crate) fn directory(&self, offset: u32) -> Result<Directory<'a>> {
        match offset {
            0 => Ok(Directory::default()),
            _ => Directory::read(&mut self.item(offset, "annotations directory")),
        }
    }
}
