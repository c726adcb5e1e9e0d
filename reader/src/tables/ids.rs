//! Classes and methods by their position, which works without the DEX.

use std::fmt;

/// A class by position. Displays as `DEX:CLASS`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ClassId {
    dex: u32,
    class: u32,
}

impl ClassId {
    /// Class definition `class` of record `dex`.
    pub const fn new(dex: u32, class: u32) -> Self {
        Self { dex, class }
    }

    /// The index of the record.
    pub fn dex(self) -> u32 {
        self.dex
    }

    /// The index of the class definition.
    pub fn class(self) -> u32 {
        self.class
    }

    /// The method at `position` in this class.
    pub fn method(self, position: u32) -> MethodId {
        MethodId { class: self, position }
    }
}

/// A method by position. Displays as `DEX:CLASS:METHOD`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MethodId {
    class: ClassId,
    position: u32,
}

impl MethodId {
    /// Its class.
    pub fn class(self) -> ClassId {
        self.class
    }

    /// Its position in the class: direct methods first, those without code included.
    pub fn position(self) -> u32 {
        self.position
    }
}

impl fmt::Display for ClassId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.dex, self.class)
    }
}

impl fmt::Display for MethodId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.class, self.position)
    }
}
