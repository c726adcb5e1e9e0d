//! One sign of an edit.

use std::fmt::{self, Display};

use crate::app::members::AppMethod;
use crate::tables::MethodId;

/// One sign that a file was edited. Displays as a sentence, which has names from the file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trace {
    kind: TraceKind,
    method: Option<MethodId>,
    name: Option<String>,
    evidence: String,
}

/// What a [`Trace`] rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TraceKind {
    /// Code that no method owns.
    UnownedCode,
    /// A symbol that disagrees with the tables.
    Symbol,
    /// Code that methods share, although they do different things.
    SharedCode,
    /// A frame that the compiler does not give this method.
    Frame,
    /// Maps that do not fit the code or the bytecode.
    Maps,
    /// Something that contradicts the compiler's arguments.
    Arguments,
}

impl TraceKind {
    /// `unowned-code`, `symbol`, `shared-code`, `frame`, `maps` or `arguments`.
    pub fn name(self) -> &'static str {
        match self {
            Self::UnownedCode => "unowned-code",
            Self::Symbol => "symbol",
            Self::SharedCode => "shared-code",
            Self::Frame => "frame",
            Self::Maps => "maps",
            Self::Arguments => "arguments",
        }
    }
}

impl Trace {
    /// What it rests on.
    pub fn kind(&self) -> TraceKind {
        self.kind
    }

    /// The method that it is about, if that is known.
    pub fn method(&self) -> Option<MethodId> {
        self.method
    }

    /// That method's name, from its DEX or from a symbol.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// What was found.
    pub fn evidence(&self) -> &str {
        &self.evidence
    }
}

impl Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.name, self.method) {
            (Some(name), _) => write!(f, "{name}: {}", self.evidence),
            (None, Some(id)) => write!(f, "method {id}: {}", self.evidence),
            (None, None) => f.write_str(&self.evidence),
        }
    }
}

#[derive(Default)]
pub(super) struct Traces(pub(super) Vec<Trace>);

impl Traces {
    pub(super) fn add(&mut self, kind: TraceKind, method: &AppMethod<'_>, evidence: impl Display) {
        let (name, method) = (method.name().map(ToString::to_string), Some(method.id()));
        self.0.push(Trace { kind, method, name, evidence: evidence.to_string() });
    }

    /// One that belongs to no method of the tables.
    pub(super) fn add_loose(
        &mut self,
        kind: TraceKind,
        name: Option<&str>,
        evidence: impl Display,
    ) {
        self.0.push(Trace {
            kind,
            method: None,
            name: name.map(Into::into),
            evidence: evidence.to_string(),
        });
    }
}

/// The name of `method`, or else its id.
pub(super) fn name_of(method: &AppMethod<'_>) -> String {
    method.name().map_or_else(|| method.id().to_string(), ToString::to_string)
}
