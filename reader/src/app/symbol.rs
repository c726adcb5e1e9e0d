//! From an address to the methods there, with their source lines.

use oattool_dex::decode_mutf8;

use super::companions::App;
use crate::base::{Address, OatOffset};
use crate::code::Position;
use crate::oat::Place;
use crate::tables::{Entry, MethodId};

/// An unwinder steps back this far at most from a return address, to be inside the call.
const LONGEST_STEP_BACK: u32 = 4;

/// What lies at an address; see [`App::symbolize`].
#[derive(Clone, Debug)]
pub struct Symbol<'s> {
    place: Place<'s>,
    methods: Vec<SourceLocation>,
}

/// A method, and the place in its source that an address belongs to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SourceLocation {
    id: MethodId,
    name: Option<String>,
    file: Option<String>,
    line: Option<u32>,
    position: Option<Nearest>,
}

/// The bytecode position that is recorded for an instruction, or else for the next that has one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Nearest {
    dex_pc: u32,
    is_exact: bool,
}

/// # Addresses
impl App<'_> {
    /// What lies at `address`. The first call sorts the methods by their code.
    pub fn place(&self, address: Address) -> Place<'_> {
        match self.oat().offset_at(address) {
            Some(offset) => self.place_at(offset),
            None => Place::Outside,
        }
    }

    fn place_at(&self, offset: OatOffset) -> Place<'_> {
        self.code_index().find(&self.oat().0, offset)
    }

    /// What lies at `address`, with the name and source line of each method there. What a damaged
    /// or absent DEX cannot tell is left out.
    pub fn symbolize(&self, address: Address) -> Symbol<'_> {
        let place = self.place(address);
        let (sharers, position) = match place {
            Place::Method(sharers @ [(_, entry), ..], offset) => {
                (sharers, self.nearest(entry, offset))
            }
            Place::MethodHeader(sharers) => (sharers, None),
            _ => (&[][..], None),
        };
        Symbol {
            place,
            methods: sharers.iter().map(|&(id, _)| self.locate(id, position)).collect(),
        }
    }

    fn nearest(&self, entry: &Entry, offset: u32) -> Option<Nearest> {
        let positions: Vec<Position> = self.oat().code(entry).ok()?.positions().ok()?;
        let next = positions.iter().find(|position| position.native_pc() >= offset)?;
        Some(Nearest {
            dex_pc: next.dex_pc(),
            is_exact: next.native_pc() - offset <= LONGEST_STEP_BACK,
        })
    }

    fn locate(&self, id: MethodId, position: Option<Nearest>) -> SourceLocation {
        let mut location = SourceLocation { id, name: None, file: None, line: None, position };
        if let Some(class) = self.class(id.class()).ok().and_then(|class| class.definition())
            && let Ok(Some(file)) = class.source_file()
        {
            location.file = Some(decode_mutf8(file).into_owned());
        }
        let Ok(method) = self.method(id) else { return location };
        location.name = method.name().map(ToString::to_string);
        if let (Some(definition), Some(position)) = (method.definition(), position)
            && let Ok(Some(bytecode)) = definition.code()
        {
            location.line = bytecode.line(position.dex_pc).unwrap_or_default();
        }
        location
    }
}

impl<'s> Symbol<'s> {
    /// Whether it is a method, a trampoline or something else, and how far into that.
    pub fn place(&self) -> Place<'s> {
        self.place
    }

    /// The methods whose code or header it is. dex2oat lets methods with the same code share it, so
    /// there may be several, and nothing tells which of them ran.
    pub fn methods(&self) -> &[SourceLocation] {
        &self.methods
    }
}

impl SourceLocation {
    /// The method.
    pub fn id(&self) -> MethodId {
        self.id
    }

    /// Its name, such as `Lcom/x/Foo;->bar(I)V`, if the DEX is at hand.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The name of its source file, if the DEX has that.
    pub fn file(&self) -> Option<&str> {
        self.file.as_deref()
    }

    /// The source line of [`SourceLocation::dex_pc`], if the DEX has lines.
    pub fn line(&self) -> Option<u32> {
        self.line
    }

    /// The bytecode position. ART records one only at calls and other safepoints; for any other
    /// instruction this is the next one.
    pub fn dex_pc(&self) -> Option<u32> {
        self.position.map(|position| position.dex_pc)
    }

    /// Whether the position is recorded for this very instruction, rather than for a later one.
    pub fn is_exact(&self) -> bool {
        self.position.is_some_and(|position| position.is_exact)
    }
}
