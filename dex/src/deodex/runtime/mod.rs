//! What differs between the runtimes that optimise without a record, as one table.

mod inline;
mod opcodes;

pub(super) use inline::Inline;
pub(super) use opcodes::{Opcodes, Quick};

/// The program that optimised a DEX: a release of Dalvik's dexopt, or of ART's dex2oat.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Runtime {
    /// Dalvik of Android 2.2.
    Dalvik2_2,
    /// Dalvik of Android 2.3 to 4.4.
    Dalvik2_3,
    /// ART of Android 4.4: OAT 007 and 008.
    Art4_4,
    /// ART of Android 5.0: OAT 039.
    Art5_0,
    /// ART of Android 5.1: OAT 045 and 048.
    Art5_1,
    /// ART of Android 6: OAT 064.
    Art6,
    /// ART of Android 7: OAT 079 and 088. Its tables give back all but the removed casts, so apply
    /// those first.
    Art7,
}

/// How one runtime links classes and rewrites instructions.
pub(super) struct Rules {
    pub(super) opcodes: &'static Opcodes,
    /// The methods that `execute-inline` stands for, by its index.
    pub(super) inlines: &'static [Inline],
    pub(super) fields: FieldOrder,
    pub(super) overriding: Overriding,
    pub(super) narrowing: Narrowing,
    /// It replaces a `check-cast` that cannot fail with two `nop`s.
    pub(super) removes_casts: bool,
    /// It marks the class flags and computes a new Adler-32, so the original's is lost.
    pub(super) rewrites_header: bool,
}

/// How a class's instance fields get their offsets. References always come first.
#[derive(Clone, Copy)]
pub(super) enum FieldOrder {
    /// Then 64-bit fields, then the rest at four bytes each. Fields are swapped into their group.
    Swapped,
    /// The same groups, each sorted by name. `std::sort` keeps fields of one name in their order
    /// only in a class of up to this many fields.
    ByName { stable_up_to: usize },
    /// Sorted by size and then by type, at four bytes or more each.
    ByType,
    /// Sorted by size and then by type, each at its own size, and small fields fill gaps.
    Packed,
}

/// Which inherited vtable slot of the same name and prototype a method takes over.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Overriding {
    /// The first, even that of a package-private method of another package.
    First,
    /// The first whose method the class may access.
    FirstAccessible,
    /// The first, if the class may access its method; no later one.
    FirstIfAccessible,
}

/// What the verifier learns of a register on the branch where `instance-of` held.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Narrowing {
    Nothing,
    /// It has the tested class, unless it was known to be a subclass.
    AnyClass,
    /// It has the tested class, if that is a subclass of what was known.
    Subclass,
}

const DALVIK_2_2: Rules = Rules {
    opcodes: &opcodes::DALVIK,
    inlines: &inline::FROYO,
    fields: FieldOrder::Swapped,
    overriding: Overriding::First,
    narrowing: Narrowing::Nothing,
    removes_casts: false,
    rewrites_header: true,
};
const DALVIK_2_3: Rules = Rules { inlines: &inline::GINGERBREAD, ..DALVIK_2_2 };
const ART_4_4: Rules = Rules {
    opcodes: &opcodes::KITKAT,
    inlines: &[],
    fields: FieldOrder::ByName { stable_up_to: 16 },
    overriding: Overriding::FirstAccessible,
    narrowing: Narrowing::AnyClass,
    removes_casts: true,
    rewrites_header: false,
};
const ART_5_0: Rules = Rules {
    fields: FieldOrder::ByName { stable_up_to: 30 },
    narrowing: Narrowing::Subclass,
    ..ART_4_4
};
const ART_5_1: Rules =
    Rules { fields: FieldOrder::ByType, overriding: Overriding::FirstIfAccessible, ..ART_5_0 };
const ART_6: Rules =
    Rules { opcodes: &opcodes::MARSHMALLOW, fields: FieldOrder::Packed, ..ART_5_1 };
/// Default methods change its vtables. No rule for that is needed, as it records every slot.
const ART_7: Rules = Rules { opcodes: &opcodes::NOUGAT, ..ART_6 };

impl Runtime {
    pub(super) fn rules(self) -> &'static Rules {
        match self {
            Self::Dalvik2_2 => &DALVIK_2_2,
            Self::Dalvik2_3 => &DALVIK_2_3,
            Self::Art4_4 => &ART_4_4,
            Self::Art5_0 => &ART_5_0,
            Self::Art5_1 => &ART_5_1,
            Self::Art6 => &ART_6,
            Self::Art7 => &ART_7,
        }
    }
}
