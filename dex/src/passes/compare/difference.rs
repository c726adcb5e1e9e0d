//! What a comparison finds.

use std::fmt;

/// How two DEX files differ in meaning.
#[derive(Clone, Debug, Default)]
pub struct Comparison {
    pub(super) differences: Vec<Difference>,
    pub(super) undecided: usize,
}

impl Comparison {
    /// Everything that differs, sorted by class. A class's own differences precede its members'.
    pub fn differences(&self) -> &[Difference] {
        &self.differences
    }

    /// The number of instructions that may or may not be the same, because they are quickened.
    /// The files are known to mean the same only if this is 0 and there is no difference.
    pub fn undecided(&self) -> usize {
        self.undecided
    }
}

/// One way in which a class, a field or a method differs. Displays as a sentence, such as
/// `Lcom/x/Foo;->bar(I)V differs in its bytecode, from position 0004`.
///
/// The names come from the files: escape them before they go to a terminal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference {
    pub(super) class: String,
    pub(super) member: Option<String>,
    pub(super) method_ids: Option<[u32; 2]>,
    pub(super) kind: DifferenceKind,
    pub(super) pc: Option<u32>,
}

/// What it is that differs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DifferenceKind {
    /// Only the left file has the class or member.
    OnlyLeft,
    /// Only the right file has the class or member.
    OnlyRight,
    /// The access flags, the hidden API list, the superclass or the interfaces.
    Declaration,
    /// The annotations, those of a method's parameters included.
    Annotations,
    /// The initial value of a static field.
    Value,
    /// The instructions, the registers or the try blocks.
    Bytecode,
    /// The source file, the lines or the names of variables. These do not change what the code does.
    DebugInfo,
}

impl Difference {
    /// The descriptor of the class, such as `Lcom/x/Foo;`.
    pub fn class(&self) -> &str {
        &self.class
    }

    /// The field, such as `size:I`, or the method, such as `bar(I)V`. `None` for the class itself.
    pub fn member(&self) -> Option<&str> {
        self.member.as_deref()
    }

    /// For a method that both files have, its id in the left one and in the right one.
    pub fn method_ids(&self) -> Option<[u32; 2]> {
        self.method_ids
    }

    /// What differs.
    pub fn kind(&self) -> DifferenceKind {
        self.kind
    }

    /// For bytecode, the position that [`Likeness::Different`] gives.
    pub fn pc(&self) -> Option<u32> {
        self.pc
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.class)?;
        if let Some(member) = &self.member {
            write!(f, "->{member}")?;
        }
        f.write_str(match self.kind {
            DifferenceKind::OnlyLeft => " is only in the first file",
            DifferenceKind::OnlyRight => " is only in the second file",
            DifferenceKind::Declaration => " differs in its declaration",
            DifferenceKind::Annotations => " differs in its annotations",
            DifferenceKind::Value => " differs in its initial value",
            DifferenceKind::Bytecode => " differs in its bytecode",
            DifferenceKind::DebugInfo => " differs in its debug info",
        })?;
        match self.pc {
            Some(pc) => write!(f, ", from position {pc:04x}"),
            None => Ok(()),
        }
    }
}

/// How the bytecode of two methods compares.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Likeness {
    /// It means the same.
    Same,
    /// This many instructions are quickened, so that there is no telling. All others are the same.
    Undecided(usize),
    /// It differs at this position of the left method, in 16-bit code units.
    Different(u32),
}
