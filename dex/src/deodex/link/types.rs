//! Types as small numbers, so that the data flow never compares text.

use foldhash::HashMap;

use crate::deodex::limits::exceeded;
use crate::{Dex, Result};

/// What a register holds: a reference of some type, null, or something else.
///
/// The low bits are the number that [`Types`] gave to a class or primitive type. The high byte is
/// the number of array dimensions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Type(u32);

const VAGUE: u32 = 1 << 23;
const DIMENSION: u32 = 1 << 24;

/// The first numbers, in order. Two have no descriptor.
const KNOWN: [&str; 16] = [
    "null",
    "not a reference",
    "Z",
    "B",
    "S",
    "C",
    "I",
    "J",
    "F",
    "D",
    "V",
    "Ljava/lang/Object;",
    "Ljava/lang/String;",
    "Ljava/lang/Class;",
    "Ljava/lang/Throwable;",
    "Ljava/lang/Void;",
];

impl Type {
    /// The constant 0, which fits any reference.
    pub(crate) const NULL: Self = Self(0);
    /// A number, or nothing that may be used.
    pub(crate) const OTHER: Self = Self(1);
    pub(crate) const OBJECT: Self = Self(11);
    pub(crate) const STRING: Self = Self(12);
    pub(crate) const CLASS: Self = Self(13);
    pub(crate) const THROWABLE: Self = Self(14);
    pub(crate) const VOID: Self = Self(15);

    /// A reference of which nothing is known, because the class `missing` is not at hand.
    pub(crate) fn vague(missing: Self) -> Self {
        Self(missing.base().0 | VAGUE)
    }

    pub(crate) fn is_vague(self) -> bool {
        self.0 & VAGUE != 0
    }

    /// Whether it is a class or an array type that has a descriptor.
    pub(crate) fn is_named(self) -> bool {
        self >= Self::OBJECT && !self.is_vague()
    }

    pub(crate) fn dimensions(self) -> u32 {
        self.0 / DIMENSION
    }

    /// The class or primitive type within an array type; of a vague type, the missing class.
    pub(crate) fn base(self) -> Self {
        Self(self.0 % VAGUE)
    }

    pub(crate) fn with_dimensions(self, dimensions: u32) -> Self {
        Self(self.base().0 + dimensions * DIMENSION)
    }

    /// What `aget-object` gives.
    pub(crate) fn element(self) -> Self {
        match self.dimensions() {
            0 if self == Self::NULL || self.is_vague() => self,
            0 => Self::OTHER,
            1 if !self.base().is_named() => Self::OTHER,
            _ => Self(self.0 - DIMENSION),
        }
    }

    /// Counts the classes from 0, for tables that have an entry for each.
    pub(super) fn number(self) -> usize {
        self.base().0 as usize
    }
}

/// Gives each descriptor its [`Type`], and knows the type ids of the DEX that is being restored.
pub(crate) struct Types<'a> {
    names: Vec<&'a [u8]>,
    by_name: HashMap<&'a [u8], Type>,
    by_id: Vec<Type>,
    ids: HashMap<Type, u16>,
}

impl<'a> Types<'a> {
    pub(super) fn new(dex: &Dex<'a>) -> Result<Self> {
        let count = dex.type_id_count().min(1 << 16);
        let mut types = Self {
            names: Vec::new(),
            by_name: HashMap::default(),
            by_id: Vec::with_capacity(count as usize),
            ids: HashMap::default(),
        };
        types.by_name.reserve(count as usize);
        types.ids.reserve(count as usize);
        for name in KNOWN {
            types.intern(name.as_bytes())?;
        }
        for id in 0..count {
            let found = types.intern(dex.type_descriptor(id)?)?;
            types.by_id.push(found);
            types.ids.insert(found, id as u16);
        }
        Ok(types)
    }

    /// A primitive type that is in no array is [`Type::OTHER`].
    pub(super) fn intern(&mut self, descriptor: &'a [u8]) -> Result<Type> {
        let dimensions = descriptor.iter().take(255).take_while(|&&letter| letter == b'[').count();
        let name = &descriptor[dimensions..];
        let next = Type(self.names.len() as u32);
        if next.is_vague() {
            return Err(exceeded("type ids", 0, "the class path has too many types"));
        }
        let base = *self.by_name.entry(name).or_insert(next);
        if base == next {
            self.names.push(name);
        }
        let found = base.with_dimensions(dimensions as u32);
        Ok(if found.is_named() { found } else { Type::OTHER })
    }

    /// The descriptor of a class, in MUTF-8.
    pub(crate) fn name(&self, class: Type) -> &'a [u8] {
        self.names[class.number()]
    }

    /// The type with this id in the DEX.
    #[inline]
    pub(crate) fn of_id(&self, id: impl Into<u32>) -> Type {
        self.by_id.get(id.into() as usize).copied().unwrap_or(Type::OTHER)
    }

    /// The id that the DEX has for a type, if it mentions the type at all.
    pub(crate) fn id_of(&self, wanted: Type) -> Option<u16> {
        self.ids.get(&wanted).copied().filter(|_| wanted.is_named())
    }
}
