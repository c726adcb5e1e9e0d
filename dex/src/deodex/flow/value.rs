//! What is known of one register at one point.

use crate::Result;
use crate::deodex::link::{Hierarchy, Type};

/// The contents of a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Value {
    /// What the verifier knows. This alone decides which member an instruction means.
    pub(crate) actual: Type,
    /// The type that the expression probably had in the source. A compiler names a member through
    /// that class, so this ranks the ids.
    pub(crate) declared: Type,
    pub(crate) origin: Origin,
}

/// Where a declared type comes from, the most trustworthy first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Origin {
    /// `this` or `super`.
    This,
    /// The debug info names a variable in the register.
    Local,
    Parameter,
    Cast,
    /// A field, an array's element or the result of a call.
    Loaded,
    Caught,
    /// A new object or a constant, which is often put in a variable of a wider type.
    Created,
    /// Paths with different types meet.
    Merged,
}

impl Value {
    pub(super) const OTHER: Self = Self::new(Type::OTHER, Origin::This);
    pub(crate) const NULL: Self = Self::new(Type::NULL, Origin::This);

    pub(super) const fn new(actual: Type, origin: Origin) -> Self {
        Self { actual, declared: actual, origin }
    }

    /// What a register holds where a path with `self` meets one with `other`.
    pub(super) fn join(self, other: Self, hierarchy: &mut Hierarchy<'_>) -> Result<Self> {
        let actual = hierarchy.join(self.actual, other.actual)?;
        if actual == Type::OTHER {
            return Ok(Self::OTHER);
        }
        let declared = hierarchy.join(self.declared, other.declared)?;
        let differ =
            self.declared != other.declared && self.declared.min(other.declared) != Type::NULL;
        Ok(Self {
            actual,
            declared,
            origin: if differ { Origin::Merged } else { self.origin.max(other.origin) },
        })
    }
}
