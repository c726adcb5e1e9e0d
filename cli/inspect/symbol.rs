//! From an address to the methods there, with their source lines.

use std::cell::{Cell, OnceCell};
use std::fmt;

use oattool_dex::decode_mutf8;
use oattool_reader::{CodeMap, Entry, MethodId, Place, Position};
use serde::Serialize;

use super::members;
use crate::subject::Subject;

/// An unwinder steps back this far at most from a return address, to be inside the call.
const LONGEST_STEP_BACK: u32 = 4;

pub(super) struct Symbols<'s, 'a> {
    subject: &'s Subject<'a>,
    map: OnceCell<CodeMap<'s, 'a>>,
    /// Whether the user has been told how to get names.
    pub(super) has_warned: Cell<bool>,
}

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

impl<'s, 'a> Symbols<'s, 'a> {
    pub(super) fn new(subject: &'s Subject<'a>) -> Self {
        Self { subject, map: OnceCell::new(), has_warned: Cell::new(false) }
    }

    fn place(&self, address: u64) -> (Option<u32>, Place<'_>) {
        let oat = &self.subject.oat;
        let offset =
            address.checked_sub(oat.data_address()).and_then(|offset| u32::try_from(offset).ok());
        (
            offset,
            offset.map_or(Place::Outside, |offset| {
                self.map.get_or_init(|| oat.code_map()).find(offset)
            }),
        )
    }

    pub(super) fn at(&self, address: u64) -> Symbol {
        let (oat_offset, place) = self.place(address);
        let symbol = |kind: &'static str| Symbol {
            address,
            oat_offset,
            kind,
            offset: None,
            trampoline: None,
            methods: Vec::new(),
        };
        match place {
            Place::Method(shared, offset) => {
                let position = shared.first().and_then(|(_, entry)| self.position(entry, offset));
                let methods = shared.iter().map(|&(id, _)| self.method(id, position)).collect();
                Symbol { offset: Some(offset), methods, ..symbol("method") }
            }
            Place::MethodHeader(shared) => Symbol {
                methods: shared.iter().map(|&(id, _)| self.method(id, None)).collect(),
                ..symbol("method header")
            },
            Place::Trampoline(name, offset) => {
                Symbol { offset: Some(offset), trampoline: Some(name), ..symbol("trampoline") }
            }
            Place::Thunk => symbol("thunk"),
            Place::Unused => symbol("unused code"),
            Place::Padding => symbol("padding"),
            _ => symbol("outside"),
        }
    }

    /// A short name for where a branch leads.
    pub(super) fn branch_target(&self, address: u64) -> Option<String> {
        match self.place(address).1 {
            Place::Method([(id, _), others @ ..], 0) => {
                let definition =
                    self.subject.dex(id.class().dex() as usize).ok().flatten().and_then(|dex| {
                        dex.class(id.class().class())
                            .ok()?
                            .methods()
                            .nth(id.position() as usize)?
                            .ok()?
                            .name()
                            .ok()
                    });
                let more = if others.is_empty() {
                    String::new()
                } else {
                    format!(" (and {} more)", others.len())
                };
                Some(
                    definition
                        .map_or_else(|| format!("{id}{more}"), |name| format!("{name}{more}")),
                )
            }
            Place::Trampoline(name, 0) => Some(format!("trampoline {name}")),
            Place::Thunk => Some("thunk".to_owned()),
            _ => None,
        }
    }

    /// The position of the instruction at `offset`, or else of the next one that has any.
    fn position(&self, entry: &Entry, offset: u32) -> Option<(Position, bool)> {
        let positions = self.subject.oat.code(entry).and_then(|code| code.positions()).ok()?;
        let position = *positions.iter().find(|position| position.native_pc() >= offset)?;
        Some((position, position.native_pc() - offset <= LONGEST_STEP_BACK))
    }

    fn method(&self, id: MethodId, position: Option<(Position, bool)>) -> Method {
        let mut has_warned = self.has_warned.get();
        let dex = members::dex_or_hint(self.subject, id.class().dex() as usize, &mut has_warned)
            .ok()
            .flatten();
        self.has_warned.set(has_warned);
        let class = dex.and_then(|dex| dex.class(id.class().class()).ok());
        let definition =
            class.as_ref().and_then(|class| class.methods().nth(id.position() as usize)?.ok());
        let (dex_pc, is_exact) =
            position.map(|(position, is_exact)| (position.dex_pc(), is_exact)).unzip();
        Method {
            id: id.to_string(),
            name: definition
                .as_ref()
                .and_then(|method| method.name().ok())
                .map(|name| name.to_string()),
            dex_pc,
            is_exact,
            file: class
                .and_then(|class| class.source_file().ok()?)
                .map(|name| decode_mutf8(name).into_owned()),
            line: definition
                .zip(dex_pc)
                .and_then(|(method, pc)| method.code().ok()??.line(pc).ok()?),
        }
    }
}

impl Symbol {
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
