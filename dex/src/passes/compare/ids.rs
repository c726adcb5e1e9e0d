//! Telling whether an id of one DEX names the same thing as an id of another.

use foldhash::HashSet;

use crate::base::error::Result;
use crate::base::limits::Budget;
use crate::base::opcode::Reference;
use crate::items::file::Dex;
use crate::items::ids::{MethodHandle, type_ids};
use crate::items::section::Section;

/// Something that many places may refer to, so that it is worth comparing only once.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Shared {
    Id(Reference),
    AnnotationSet,
    DebugInfo,
}

/// Two DEX files, and what has been found to be the same in both.
pub(super) struct Matcher<'a> {
    pub(super) left: Dex<'a>,
    pub(super) right: Dex<'a>,
    /// Each with its id or offset on the left and on the right.
    same: HashSet<(Shared, u32, u32)>,
    budget: Budget,
}

impl<'a> Matcher<'a> {
    pub(super) fn new(left: Dex<'a>, right: Dex<'a>) -> Self {
        Self { left, right, same: HashSet::default(), budget: Budget::for_size(0) }
    }

    /// Allows the work of one more pass over both files.
    pub(super) fn renew_budget(&mut self) {
        self.budget = Budget::for_size(self.left.size_with_data() + self.right.size_with_data());
    }

    pub(super) fn spend(&mut self, bytes: usize) -> Result<()> {
        self.budget.spend(bytes, "file", 0)
    }

    /// Gives the answer of `compare`, which is not asked again once it has said yes.
    pub(super) fn remembering(
        &mut self,
        key: (Shared, u32, u32),
        compare: impl FnOnce(&mut Self) -> Result<bool>,
    ) -> Result<bool> {
        if self.same.contains(&key) {
            return Ok(true);
        }
        let same = compare(self)?;
        if same {
            self.same.insert(key);
        }
        Ok(same)
    }

    /// Whether two indexes into the same kind of table mean the same. Those that lead nowhere,
    /// such as `NO_INDEX` or junk in code that never runs, are compared as numbers.
    pub(super) fn same_id(&mut self, table: Reference, left: u32, right: u32) -> Result<bool> {
        self.remembering((Shared::Id(table), left, right), |this| {
            match (left < this.left.id_count(table)?, right < this.right.id_count(table)?) {
                (true, true) => this.same_entry(table, left, right),
                (false, false) => Ok(left == right),
                _ => Ok(false),
            }
        })
    }

    fn same_entry(&mut self, table: Reference, left: u32, right: u32) -> Result<bool> {
        Ok(match table {
            Reference::String => {
                let (left, right) = (self.left.string(left)?, self.right.string(right)?);
                self.spend(left.len() + right.len())?;
                left == right
            }
            Reference::Type => {
                let left = self.left.type_string_id(left)?;
                self.same_id(Reference::String, left, self.right.type_string_id(right)?)?
            }
            Reference::Proto => {
                let (left, right) = (self.left.proto_id(left)?, self.right.proto_id(right)?);
                self.same_id(Reference::Type, left.returns, right.returns)?
                    && self.same_type_list(left.parameters, right.parameters)?
            }
            Reference::Field => {
                let (left, right) = (self.left.field_id(left)?, self.right.field_id(right)?);
                self.same_id(Reference::String, left.name, right.name)?
                    && self.same_id(Reference::Type, left.class, right.class)?
                    && self.same_id(Reference::Type, left.kind, right.kind)?
            }
            Reference::Method | Reference::MethodAndProto => {
                let (left, right) = (self.left.method_id(left)?, self.right.method_id(right)?);
                self.same_id(Reference::String, left.name, right.name)?
                    && self.same_id(Reference::Type, left.class, right.class)?
                    && self.same_id(Reference::Proto, left.proto, right.proto)?
            }
            Reference::MethodHandle => {
                let left = MethodHandle::read(Section::MethodHandles.entry(&self.left, left)?);
                let right = MethodHandle::read(Section::MethodHandles.entry(&self.right, right)?);
                let table = if left.is_of_field() { Reference::Field } else { Reference::Method };
                left.kind == right.kind && self.same_id(table, left.member, right.member)?
            }
            // A call site is an array of values, which `same_operand` sees to.
            Reference::CallSite
            | Reference::None
            | Reference::FieldOffset
            | Reference::VtableSlot => left == right,
        })
    }

    /// Compares the type lists at two offsets.
    pub(super) fn same_type_list(&mut self, left: u32, right: u32) -> Result<bool> {
        let (left, right) = (self.left.type_list(left)?, self.right.type_list(right)?);
        if left.len() != right.len() {
            return Ok(false);
        }
        self.spend(left.len())?;
        for (left, right) in type_ids(left).zip(type_ids(right)) {
            if !self.same_id(Reference::Type, left, right)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
