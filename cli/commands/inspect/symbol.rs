//! What lies at an address, as text and JSON.

use std::fmt;

use oattool_reader::app::SourceLocation;
use oattool_reader::{Address, App, Place};
use serde::Serialize;

use crate::files::subject::Subject;

/// What lies at an address. Displays on one line.
#[derive(Serialize)]
pub(super) struct Symbol {
    pub(super) address: u64,
    pub(super) oat_offset: Option<u32>,
    pub(super) kind: &'static str,
    /// From the start of the method's code, or of the trampoline.
    offset: Option<u32>,
    trampoline: Option<&'static str>,
    methods: Vec<Method>,
}

#[derive(Serialize)]
struct Method {
    id: String,
    name: Option<String>,
    dex_pc: Option<u32>,
    /// Whether a position is recorded for this very instruction, rather than for a later one.
    is_exact: Option<bool>,
    file: Option<String>,
    line: Option<u32>,
}

impl From<&SourceLocation> for Method {
    fn from(location: &SourceLocation) -> Self {
        Self {
            id: location.id().to_string(),
            name: location.name().map(Into::into),
            dex_pc: location.dex_pc(),
            is_exact: location.dex_pc().map(|_| location.is_exact()),
            file: location.file().map(Into::into),
            line: location.line(),
        }
    }
}

/// A short name for where a branch leads.
pub(super) fn branch_target(app: &App<'_>, address: Address) -> Option<String> {
    match app.place(address) {
        Place::Method([(id, _), others @ ..], 0) => {
            let name =
                app.method(*id).ok().and_then(|method| method.name().map(ToString::to_string));
            let name = name.unwrap_or_else(|| id.to_string());
            Some(if others.is_empty() {
                name
            } else {
                format!("{name} (and {} more)", others.len())
            })
        }
        Place::Trampoline(name, 0) => Some(format!("trampoline {name}")),
        Place::Thunk => Some("thunk".to_owned()),
        _ => None,
    }
}

impl Symbol {
    pub(super) fn at(subject: &Subject<'_>, address: Address) -> Self {
        let symbol = subject.app.symbolize(address);
        for method in symbol.methods() {
            subject.warn_if_nameless(method.id().class().dex() as usize);
        }
        let (kind, offset, trampoline) = match symbol.place() {
            Place::Method(_, offset) => ("method", Some(offset), None),
            Place::MethodHeader(_) => ("method header", None, None),
            Place::Trampoline(name, offset) => ("trampoline", Some(offset), Some(name)),
            Place::Thunk => ("thunk", None, None),
            Place::Unused => ("unused code", None, None),
            Place::Padding => ("padding", None, None),
            _ => ("outside", None, None),
        };
        Self {
            address: address.get(),
            oat_offset: subject.app.oat().offset_at(address).map(|offset| offset.get() as u32),
            kind,
            offset,
            trampoline,
            methods: symbol.methods().iter().map(Method::from).collect(),
        }
    }

    /// One description for each method that shares the code, or else one.
    pub(super) fn descriptions(&self) -> Vec<String> {
        match (self.kind, self.trampoline.zip(self.offset)) {
            (_, Some((name, offset))) => vec![format!("trampoline {name}+{offset:#x}")],
            ("outside", _) => vec!["outside the code".to_owned()],
            (kind, _) if self.methods.is_empty() => vec![kind.to_owned()],
            _ => self
                .methods
                .iter()
                .map(|method| Described(method, self.offset).to_string())
                .collect(),
        }
    }
}

struct Described<'m>(&'m Method, Option<u32>);

impl fmt::Display for Described<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Method { id, name, dex_pc, is_exact, file, line } = self.0;
        let name = name.as_ref().unwrap_or(id);
        let Some(offset) = self.1 else {
            return write!(f, "method header of {name}");
        };
        write!(f, "{name}+{offset:#x}")?;
        let before = if *is_exact == Some(true) { "" } else { "before " };
        match (file.as_deref().unwrap_or("unknown file"), line, dex_pc) {
            (file, Some(line), _) => write!(f, " ({before}{file}:{line})"),
            (_, None, Some(pc)) => write!(f, " ({before}dex pc {pc:04x})"),
            (_, None, None) => file.iter().try_for_each(|file| write!(f, " ({file})")),
        }
    }
}
