//! Comparing encoded values, and what is made of them: annotations and call sites.

use super::ids::{Matcher, Shared};
use crate::base::cursor::{Cursor, u32_at};
use crate::base::error::Result;
use crate::base::opcode::Reference;
use crate::items::annotations::read_offsets;
use crate::items::file::Dex;
use crate::items::section::Section;
use crate::items::value::{Kind, Value};

impl Matcher<'_> {
    /// Compares the indexes of two instructions.
    pub(super) fn same_operand(&mut self, table: Reference, left: u32, right: u32) -> Result<bool> {
        if table != Reference::CallSite
            || left >= self.left.id_count(table)?
            || right >= self.right.id_count(table)?
        {
            return self.same_id(table, left, right);
        }
        let (mut left, mut right) = (call_site(&self.left, left)?, call_site(&self.right, right)?);
        self.same_array(&mut left, &mut right, 0)
    }

    /// Compares one value. If it is the same, both cursors end up past it.
    pub(super) fn same_value(
        &mut self,
        left: &mut Cursor<'_>,
        right: &mut Cursor<'_>,
        depth: u32,
    ) -> Result<bool> {
        self.spend(1)?;
        let (ours, theirs) = (Value::read(left, depth)?, Value::read(right, depth)?);
        if ours.kind != theirs.kind {
            return Ok(false);
        }
        if let (Some((table, left)), Some((_, right))) = (ours.id(), theirs.id()) {
            return self.same_id(table, left, right);
        }
        match ours.kind {
            Kind::Array => self.same_array(left, right, depth + 1),
            Kind::Annotation => self.same_annotation(left, right, depth + 1),
            _ => Ok(ours.number() == theirs.number()),
        }
    }

    fn same_array(
        &mut self,
        left: &mut Cursor<'_>,
        right: &mut Cursor<'_>,
        depth: u32,
    ) -> Result<bool> {
        let count = left.uleb()?;
        if count != right.uleb()? {
            return Ok(false);
        }
        for _ in 0..count {
            if !self.same_value(left, right, depth)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Elements are sorted by name, so equal annotations list them in the same order.
    fn same_annotation(
        &mut self,
        left: &mut Cursor<'_>,
        right: &mut Cursor<'_>,
        depth: u32,
    ) -> Result<bool> {
        let same_type = self.same_id(Reference::Type, left.uleb()?, right.uleb()?)?;
        let count = left.uleb()?;
        if !same_type || count != right.uleb()? {
            return Ok(false);
        }
        for _ in 0..count {
            if !self.same_id(Reference::String, left.uleb()?, right.uleb()?)?
                || !self.same_value(left, right, depth)?
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Compares the annotation sets at two offsets. An empty set is as good as none.
    pub(super) fn same_set(&mut self, left: u32, right: u32) -> Result<bool> {
        self.remembering((Shared::AnnotationSet, left, right), |this| {
            let left = offsets(&this.left, left, Section::AnnotationSets)?;
            let right = offsets(&this.right, right, Section::AnnotationSets)?;
            this.spend(left.len() + right.len())?;
            if left.len() != right.len() {
                return Ok(false);
            }
            for (left, right) in left.into_iter().zip(right) {
                let mut left = this.left.item(left, Section::Annotations.name());
                let mut right = this.right.item(right, Section::Annotations.name());
                let same_visibility = left.u8()? == right.u8()?;
                if !same_visibility || !this.same_annotation(&mut left, &mut right, 0)? {
                    return Ok(false);
                }
            }
            Ok(true)
        })
    }

    /// Compares the annotations of two methods' parameters.
    pub(super) fn same_set_list(&mut self, left: u32, right: u32) -> Result<bool> {
        let mut left = offsets(&self.left, left, Section::AnnotationSetLists)?;
        let mut right = offsets(&self.right, right, Section::AnnotationSetLists)?;
        let count = left.len().max(right.len());
        self.spend(count)?;
        left.resize(count, 0);
        right.resize(count, 0);
        for (left, right) in left.into_iter().zip(right) {
            if !self.same_set(left, right)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

fn call_site<'a>(dex: &Dex<'a>, id: u32) -> Result<Cursor<'a>> {
    let offset = u32_at(Section::CallSiteIds.entry(dex, id)?, 0);
    Ok(dex.item(offset, Section::EncodedArrays.name()))
}

/// The entries of the set or list at `offset`; none for offset 0.
fn offsets(dex: &Dex<'_>, offset: u32, section: Section) -> Result<Vec<u32>> {
    match offset {
        0 => Ok(Vec::new()),
        _ => Ok(read_offsets(&mut dex.item(offset, section.name()))?.collect()),
    }
}
