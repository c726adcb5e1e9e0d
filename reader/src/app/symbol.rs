//! From an address to the methods there, without reading a method again for each address in it.

use std::ptr;

use super::companions::App;
use super::symbolizer::Symbolizer;
use crate::base::Address;
use crate::code::maps::read::Maps;
use crate::oat::Place;
use crate::symbols::definition::Definition;
use crate::symbols::java::PlainName;
use crate::symbols::source::SourceLocation;
use crate::tables::{Entry, MethodId};

/// An unwinder steps back this far at most from a return address, to be inside the call.
const LONGEST_STEP_BACK: u32 = 4;

/// # Symbols
impl App<'_> {
    /// What lies at `address`, with the name and source line of each method there. For many
    /// addresses, keep a [`Symbolizer`].
    pub fn symbolize(&self, address: Address) -> Symbol<'_> {
        Symbolizer::new(self).at(address)
    }
}

impl<'s> Symbolizer<'s> {
    /// What lies at `address`, with the name and source line of each method there.
    pub fn at(&self, address: Address) -> Symbol<'s> {
        let mut lookup = Lookup::new(self);
        lookup.go_to(address, AddressKind::Unknown, None);
        lookup.symbol
    }
}

/// What lies at an address; see [`App::symbolize`].
#[derive(Clone, Debug)]
pub struct Symbol<'s> {
    address: Address,
    place: Place<'s>,
    methods: Vec<SourceLocation>,
    stored_name: Option<String>,
    /// Whether the first method has the name that was asked for; `None` if that cannot be told.
    pub(crate) is_named: Option<bool>,
}

impl<'s> Symbol<'s> {
    fn outside() -> Self {
        let (address, place) = (Address::new(0), Place::Outside);
        Self { address, place, methods: Vec::new(), stored_name: None, is_named: None }
    }

    /// The address that was looked up.
    pub fn address(&self) -> Address {
        self.address
    }

    /// Whether it is a method, a trampoline or something else, and how far into that.
    pub fn place(&self) -> Place<'s> {
        self.place
    }

    /// The methods whose code or header it is. dex2oat lets methods with the same code share it, so
    /// there may be several, and nothing tells which of them ran.
    pub fn methods(&self) -> &[SourceLocation] {
        &self.methods
    }

    /// How many there are, also those past [`Symbolizer::with_most_methods`].
    pub fn method_count(&self) -> usize {
        self.place.methods().len()
    }

    /// Where the DEX is not at hand: [`Symbolizer::stored_name`] of the code.
    pub fn stored_name(&self) -> Option<&str> {
        self.stored_name.as_deref()
    }
}

/// What an address is known to be. That decides between two positions, since the end of one
/// instruction is the start of the next.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum AddressKind {
    /// Anything, such as a return address from the stack.
    Unknown,
    /// From a caller's frame, which Android's unwinders move back into the call.
    Caller,
    /// The instruction that was running.
    Running,
}

/// The symbol of the last address, with what was read to make it.
pub(crate) struct Lookup<'y, 's> {
    symbolizer: &'y Symbolizer<'s>,
    symbol: Symbol<'s>,
    /// Which of the methods that share the code was put first for its name.
    named: Option<usize>,
    /// One for each of the symbol's methods.
    methods: Vec<OpenMethod<'s>>,
    /// `None` where a method has none, or they are damaged.
    maps: Vec<Option<Maps<'s>>>,
    names: NameSource,
}

struct OpenMethod<'s> {
    definition: Option<Definition<'s>>,
    /// Its place in [`Lookup::maps`].
    maps: usize,
    /// The row of those maps that its location describes.
    row: Option<u32>,
}

/// What a name from a log can be checked against.
#[derive(Clone, Copy)]
enum NameSource {
    Dex,
    /// The symbol's stored name, which is that of its only method.
    Stored,
    Nothing,
}

/// The bytecode position that is recorded for an instruction, or else for the next that has one.
#[derive(Clone, Copy)]
struct Nearest {
    row: u32,
    dex_pc: u32,
    is_exact: bool,
}

impl<'y, 's> Lookup<'y, 's> {
    pub(crate) fn new(symbolizer: &'y Symbolizer<'s>) -> Self {
        Self {
            symbolizer,
            symbol: Symbol::outside(),
            named: None,
            methods: Vec::new(),
            maps: Vec::new(),
            names: NameSource::Nothing,
        }
    }

    pub(crate) fn symbol(&self) -> &Symbol<'s> {
        &self.symbol
    }

    /// Makes the symbol that of `address`. Of methods that share the code, one called `name` comes
    /// first.
    pub(crate) fn go_to(
        &mut self,
        address: Address,
        kind: AddressKind,
        name: Option<&PlainName<'_>>,
    ) {
        let place = self.symbolizer.app().place(address);
        let sharers = place.methods();
        let named = name.and_then(|name| self.symbolizer.position_of_name(sharers, name));
        if !ptr::eq(sharers, self.symbol.place.methods()) || named != self.named {
            self.open(sharers, named);
        }
        (self.symbol.address, self.symbol.place) = (address, place);
        self.symbol.is_named = name.and_then(|name| self.is_named(name));
        match place {
            Place::Method(_, offset) => self.move_within(Some(offset), kind),
            _ => self.move_within(None, kind),
        }
    }

    /// Reads all about `sharers` that is the same for each address in their code.
    fn open(&mut self, sharers: &[(MethodId, Entry)], named: Option<usize>) {
        self.symbol.methods.clear();
        self.methods.clear();
        self.maps.clear();
        self.named = named;

        let oat = self.symbolizer.app().oat();
        let others = (0..sharers.len()).filter(|&index| Some(index) != named);
        for index in named.into_iter().chain(others).take(self.symbolizer.most_methods()) {
            let (id, entry) = &sharers[index];
            // The maps go with the code, but in Android 4.4 with each method's entry.
            if !matches!(self.maps[..], [Some(_), ..]) || entry.whole_at().is_some() {
                self.maps.push(oat.code(entry).and_then(|code| code.maps()).ok().flatten());
            }
            let definition = self.symbolizer.definition(*id);
            self.methods.push(OpenMethod { definition, maps: self.maps.len() - 1, row: None });
            let source = definition.map(|found| found.source(None)).unwrap_or_default();
            let location = SourceLocation { id: *id, source, is_exact: false, inlined: Vec::new() };
            self.symbol.methods.push(location);
        }
        self.symbol.stored_name = None;
        self.names = self.choose_names(sharers);
    }

    /// Without the DEX, gives the symbol the name that the OAT file stores.
    fn choose_names(&mut self, sharers: &[(MethodId, Entry)]) -> NameSource {
        let (Some((first, entry)), Some((last, _))) = (sharers.first(), sharers.last()) else {
            return NameSource::Nothing;
        };
        // Sharers are in the order of their ids, but only the DEX files at the ends are asked about.
        if self.symbolizer.has_dex_of(*first) && self.symbolizer.has_dex_of(*last) {
            return NameSource::Dex;
        }
        let oat = self.symbolizer.app().oat();
        let start = oat.address_of(oat.0.space.code_start(entry.code_offset()));
        let Some(stored) = self.symbolizer.stored_name(start) else { return NameSource::Nothing };
        self.symbol.stored_name = Some(stored.to_owned());
        match (sharers, &mut self.symbol.methods[..]) {
            ([_], [only]) if PlainName::is_in(stored) => {
                only.source.name = Some(stored.to_owned());
                NameSource::Stored
            }
            _ => NameSource::Nothing,
        }
    }

    fn is_named(&self, name: &PlainName<'_>) -> Option<bool> {
        match self.names {
            NameSource::Dex => Some(self.named.is_some()),
            NameSource::Stored => Some(PlainName::parse(self.symbol.stored_name()?)? == *name),
            NameSource::Nothing => None,
        }
    }

    /// Gives each method its source line at `offset` in the code. A method header has none.
    fn move_within(&mut self, offset: Option<u32>, kind: AddressKind) {
        for (method, location) in self.methods.iter_mut().zip(&mut self.symbol.methods) {
            let maps = self.maps[method.maps].as_ref();
            let nearest = maps.zip(offset).and_then(|(maps, at)| nearest(maps, at, kind));
            location.is_exact = nearest.is_some_and(|nearest| nearest.is_exact);
            let row = nearest.map(|nearest| nearest.row);
            if row != method.row {
                method.row = row;
                let dex_pc = nearest.map(|nearest| nearest.dex_pc);
                let inlined = maps.zip(row).and_then(|(maps, row)| maps.inlined(row).ok());
                let inlined = inlined.unwrap_or_default();
                self.symbolizer.set_position(location, method.definition, dex_pc, &inlined);
            }
        }
    }
}

/// A position is recorded for the end of its instruction.
fn nearest(maps: &Maps<'_>, offset: u32, kind: AddressKind) -> Option<Nearest> {
    let (mut best_rank, mut best) = (u64::MAX, None);
    for (row, position) in maps.positions() {
        let Some(distance) = position.native_pc().checked_sub(offset) else { continue };
        // Doubled, so that a rank can lie between two distances.
        let rank = match (distance, kind) {
            (0, AddressKind::Running) => continue,
            // The instruction before is the last choice among the exact ones.
            (0, AddressKind::Caller) => 2 * u64::from(LONGEST_STEP_BACK) + 1,
            _ => 2 * u64::from(distance),
        };
        if rank < best_rank {
            let is_exact = distance <= LONGEST_STEP_BACK;
            (best_rank, best) = (rank, Some(Nearest { row, dex_pc: position.dex_pc(), is_exact }));
        }
    }
    best
}
