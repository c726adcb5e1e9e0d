//! A place in a method: its name, source file and line.

use crate::tables::MethodId;

/// A method, and the place in its source that an address belongs to. What a damaged or absent DEX
/// cannot tell is left out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceLocation {
    pub(crate) id: MethodId,
    pub(crate) source: DebugInfo,
    pub(crate) is_exact: bool,
    pub(crate) inlined: Vec<InlinedCall>,
}

/// The same for a method that was inlined into another; see [`SourceLocation::inlined`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct InlinedCall {
    pub(crate) id: Option<MethodId>,
    pub(crate) source: DebugInfo,
    pub(crate) called_as: Option<String>,
}

/// What a DEX says about one instruction.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct DebugInfo {
    pub(crate) name: Option<String>,
    pub(crate) file: Option<String>,
    pub(crate) line: Option<u32>,
    pub(crate) dex_pc: Option<u32>,
}

impl SourceLocation {
    /// The method.
    pub fn id(&self) -> MethodId {
        self.id
    }

    /// Its name, such as `Lcom/x/Foo;->bar(I)V`. Without the DEX it is the name that the OAT file
    /// stores, such as `com.x.Foo.bar`, if it has one for this method alone.
    pub fn name(&self) -> Option<&str> {
        self.source.name.as_deref()
    }

    /// The name of its source file, if the DEX has that.
    pub fn file(&self) -> Option<&str> {
        self.source.file.as_deref()
    }

    /// The source line of [`SourceLocation::dex_pc`], if the DEX has lines.
    pub fn line(&self) -> Option<u32> {
        self.source.line
    }

    /// The bytecode position. In native code ART records one only at calls and other safepoints;
    /// for any other instruction this is the next one.
    pub fn dex_pc(&self) -> Option<u32> {
        self.source.dex_pc
    }

    /// Whether the position is recorded for this very instruction, rather than for a later one.
    pub fn is_exact(&self) -> bool {
        self.is_exact
    }

    /// The methods that were inlined at that position. The first is called at
    /// [`SourceLocation::line`], each calls the next, and the last was running.
    pub fn inlined(&self) -> &[InlinedCall] {
        &self.inlined
    }
}

impl InlinedCall {
    /// The method, if it is one of this OAT file's and its DEX is at hand.
    pub fn id(&self) -> Option<MethodId> {
        self.id
    }

    /// Its name, if its DEX is at hand.
    pub fn name(&self) -> Option<&str> {
        self.source.name.as_deref()
    }

    /// If it has no name: the method that its caller's bytecode calls. It is that method, or one
    /// that overrides it.
    pub fn called_as(&self) -> Option<&str> {
        self.called_as.as_deref()
    }

    /// The name of its source file.
    pub fn file(&self) -> Option<&str> {
        self.source.file.as_deref()
    }

    /// The source line of [`InlinedCall::dex_pc`].
    pub fn line(&self) -> Option<u32> {
        self.source.line
    }

    /// The position in its own bytecode.
    pub fn dex_pc(&self) -> Option<u32> {
        self.source.dex_pc
    }
}
