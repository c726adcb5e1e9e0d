//! From an address to the methods there, with their source lines and what was inlined into them.

use std::fmt;
use std::sync::OnceLock;

use oattool_dex::{Dex, Dialect};

use super::companions::App;
use crate::base::Address;
use crate::code::{Callee, CalleeDex, Inlined};
use crate::format::isa::isa_facts;
use crate::format::layout::CodeInfoForm;
use crate::oat::Place;
pub use crate::symbols::bss::BssSlot;
use crate::symbols::bss::BssSlots;
pub use crate::symbols::bytecode::{BytecodeMap, BytecodeSymbol};
use crate::symbols::definition::{self, Definition, IndexedDex};
use crate::symbols::java::PlainName;
pub use crate::symbols::java::java_name;
use crate::symbols::source::Source;
pub use crate::symbols::source::{InlinedCall, SourceLocation};
use crate::symbols::stored::StoredNames;
use crate::tables::{Entry, MethodId};

/// An unwinder steps back this far at most from a return address, to be inside the call.
const LONGEST_STEP_BACK: u32 = 4;
/// Real boot class paths have about 50.
const MOST_BOOT_DEX_FILES: usize = 256;
const STRING_CHAR_AT: &str = "Ljava/lang/String;->charAt(I)C";

/// # Addresses
impl App<'_> {
    /// What lies at `address`. The first call sorts the methods by their code.
    pub fn place(&self, address: Address) -> Place<'_> {
        match self.oat().offset_at(address) {
            Some(offset) => self.code_index().find(&self.oat().0, offset),
            None => Place::Outside,
        }
    }

    /// What lies at `address`, with the name and source line of each method there. For many
    /// addresses, keep a [`Symbolizer`].
    pub fn symbolize(&self, address: Address) -> Symbol<'_> {
        Symbolizer::new(self).at(address)
    }

    /// How this release names the opcodes of quickened bytecode.
    pub fn dialect(&self) -> Dialect {
        // Android 6 changed the meaning of an opcode, and brought the first stack maps.
        match self.oat().0.space.layout.method.code_info {
            CodeInfoForm::None => Dialect::Android5,
            _ => Dialect::Current,
        }
    }
}

/// Names addresses of one [`App`], and keeps what it has had to index. Threads can share it.
pub struct Symbolizer<'s> {
    app: &'s App<'s>,
    most_methods: usize,
    own_dex_files: Vec<OnceLock<Option<IndexedDex<'s>>>>,
    boot_dex_files: Vec<OnceLock<Option<IndexedDex<'s>>>>,
    find_boot_dex: Box<dyn Fn(usize) -> Option<Dex<'s>> + Send + Sync + 's>,
    stored_names: OnceLock<StoredNames>,
    bss_slots: OnceLock<BssSlots<'s>>,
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

/// The bytecode position that is recorded for an instruction, or else for the next that has one.
struct Nearest {
    dex_pc: u32,
    is_exact: bool,
    inlined: Vec<Inlined>,
}

/// A method of a chain, and where in it the next is called.
struct Caller<'s> {
    method: Definition<'s>,
    dex_pc: Option<u32>,
}

impl Caller<'_> {
    fn source(&self) -> Source {
        self.method.source(self.dex_pc)
    }
}

impl<'s> Symbolizer<'s> {
    /// One that knows only the files of `app`.
    pub fn new(app: &'s App<'s>) -> Self {
        Self {
            app,
            most_methods: usize::MAX,
            own_dex_files: (0..app.dex_count()).map(|_| OnceLock::new()).collect(),
            boot_dex_files: Vec::new(),
            find_boot_dex: Box::new(|_| None),
            stored_names: OnceLock::new(),
            bss_slots: OnceLock::new(),
        }
    }

    /// Names no more than `most` of the methods that share their code, which may be thousands.
    pub fn with_most_methods(self, most: usize) -> Self {
        Self { most_methods: most, ..self }
    }

    /// From Android 13, code may have methods of the boot class path inlined. `find` gives the DEX
    /// at a position among all the DEX files of the JARs in the key `bootclasspath`. It is asked
    /// only for those that are needed.
    pub fn with_boot_class_path(
        self,
        find: impl Fn(usize) -> Option<Dex<'s>> + Send + Sync + 's,
    ) -> Self {
        let boot_dex_files = (0..MOST_BOOT_DEX_FILES).map(|_| OnceLock::new()).collect();
        Self { boot_dex_files, find_boot_dex: Box::new(find), ..self }
    }

    /// The app that it is for.
    pub fn app(&self) -> &'s App<'s> {
        self.app
    }

    /// What lies at `address`, with the name and source line of each method there.
    pub fn at(&self, address: Address) -> Symbol<'s> {
        self.find(address, AddressKind::Unknown, None)
    }

    /// The name in `.symtab` or `.gnu_debugdata` of the function that starts at `address`. ART gives
    /// shared code the name of one of its methods at most.
    pub fn stored_name(&self, address: Address) -> Option<&str> {
        self.stored_names().at(address)
    }

    /// The same, if it is the name of one method, which has the code at `address` to itself.
    pub fn stored_method_name(&self, address: Address) -> Option<&str> {
        let name = self.stored_name(address).filter(|name| PlainName::is_in(name))?;
        matches!(self.app.place(address), Place::Method([_], 0)).then_some(name)
    }

    /// Whether the file stores any names.
    pub fn has_stored_names(&self) -> bool {
        !self.stored_names().is_empty()
    }

    fn stored_names(&self) -> &StoredNames {
        let oat = self.app.oat();
        self.stored_names
            .get_or_init(|| StoredNames::read(&oat.0.elf, isa_facts(oat.isa()).entry_bit))
    }

    /// What the slot of .bss at `address` holds. Android 8.1 records that for methods, and later
    /// releases for strings and types too.
    pub fn bss_slot(&self, address: Address) -> Option<BssSlot> {
        let oat = self.app.oat();
        let bss = oat.0.elf.section(".bss")?;
        let offset = address.get().checked_sub(bss.address).filter(|&offset| offset < bss.size)?;
        let read = || BssSlots::read(oat, |place| Some(self.dex(place, 0)?.dex));
        self.bss_slots.get_or_init(read).at(u32::try_from(offset).ok()?)
    }

    /// Where in its source the method `id` is at `dex_pc`, with the chain that is `inlined` there.
    /// Both are a [`Safepoint`](crate::Safepoint)'s.
    pub fn locate(&self, id: MethodId, dex_pc: Option<u32>, inlined: &[Inlined]) -> SourceLocation {
        let record = id.class().dex();
        let own = self.dex(CalleeDex::Same, record);
        let mut caller = own.and_then(|own| Some(Caller { method: own.at(id)?, dex_pc }));
        let source = caller.as_ref().map_or(Source { dex_pc, ..Source::default() }, Caller::source);
        let inlined = inlined.iter().map(|step| self.locate_inlined(step, record, &mut caller));
        SourceLocation { id, source, is_exact: dex_pc.is_some(), inlined: inlined.collect() }
    }

    /// One step of a chain in a method of `record`. It becomes the `caller` of the next.
    fn locate_inlined(
        &self,
        step: &Inlined,
        record: u32,
        caller: &mut Option<Caller<'s>>,
    ) -> InlinedCall {
        let (outer, dex_pc) = (caller.take(), step.dex_pc());
        let called = || outer.as_ref().and_then(|outer| outer.method.callee_at(outer.dex_pc?));
        let mut call = InlinedCall::default();
        let Callee::Method { dex: place, method_id } = step.callee() else {
            call.source.name = Some(STRING_CHAR_AT.into());
            return call;
        };
        *caller = self
            .dex(place, record)
            .and_then(|found| Some(Caller { method: found.with_method_id(method_id)?, dex_pc }));
        match place {
            CalleeDex::Same => call.id = caller.as_ref().map(|found| found.method.id(record)),
            CalleeDex::Record(other) => {
                call.id = caller.as_ref().map(|found| found.method.id(other))
            }
            // No checksum ties a JAR that was found to the one that was compiled against. In
            // another, the id would hardly be that of a method with the name that is called.
            CalleeDex::BootClassPath(_) => {
                let own = caller.as_ref().and_then(|found| found.method.name());
                if own.zip(called()).is_none_or(|(own, called)| own.name() != called.name()) {
                    *caller = None;
                }
            }
        }
        match caller {
            Some(found) => call.source = found.source(),
            None => {
                (call.source.dex_pc, call.called_as) =
                    (dex_pc, called().map(|name| name.to_string()))
            }
        }
        call
    }

    /// What lies at `address`. Of methods that share the code, one called `name` comes first.
    pub(crate) fn find(
        &self,
        address: Address,
        kind: AddressKind,
        name: Option<&PlainName>,
    ) -> Symbol<'s> {
        let place = self.app.place(address);
        let mut symbol =
            Symbol { address, place, methods: Vec::new(), stored_name: None, is_named: None };
        let (sharers, offset) = match place {
            Place::Method(sharers, offset) => (sharers, Some(offset)),
            Place::MethodHeader(sharers) => (sharers, None),
            _ => return symbol,
        };

        let named =
            name.and_then(|name| sharers.iter().position(|&(id, _)| self.is_named(id, name)));
        let others = (0..sharers.len()).filter(|&index| Some(index) != named);
        for index in named.into_iter().chain(others).take(self.most_methods) {
            // In Android 4.4, methods that share their code can have different maps.
            let (id, entry) = &sharers[index];
            symbol.methods.push(
                match offset.and_then(|offset| self.nearest(entry, offset, kind)) {
                    Some(Nearest { dex_pc, is_exact, inlined }) => {
                        SourceLocation { is_exact, ..self.locate(*id, Some(dex_pc), &inlined) }
                    }
                    None => self.locate(*id, None, &[]),
                },
            );
        }

        // Sharers are in the order of their ids, but only the DEX files at the ends are asked about.
        let ends = [sharers[0].0, sharers[sharers.len() - 1].0];
        if ends.iter().all(|id| self.dex(CalleeDex::Same, id.class().dex()).is_some()) {
            symbol.is_named = name.map(|_| named.is_some());
        } else {
            self.add_stored_name(&mut symbol, sharers, name);
        }
        symbol
    }

    fn add_stored_name(
        &self,
        symbol: &mut Symbol<'_>,
        sharers: &[(MethodId, Entry)],
        wanted: Option<&PlainName>,
    ) {
        let oat = self.app.oat();
        let start = oat.address_of(oat.0.space.code_start(sharers[0].1.code_offset()));
        let Some(stored) = self.stored_name(start) else { return };
        symbol.stored_name = Some(stored.to_owned());
        if let ([_], [only]) = (sharers, &mut symbol.methods[..])
            && PlainName::is_in(stored)
        {
            only.source.name = Some(stored.into());
            symbol.is_named =
                wanted.map(|wanted| PlainName::parse(stored).as_ref() == Some(wanted));
        }
    }

    fn is_named(&self, id: MethodId, name: &PlainName) -> bool {
        let own = self.dex(CalleeDex::Same, id.class().dex());
        own.is_some_and(|own| definition::is_named(own.dex, id, name))
    }

    /// A position is recorded for the end of its instruction.
    fn nearest(&self, entry: &Entry, offset: u32, kind: AddressKind) -> Option<Nearest> {
        let maps = self.app.oat().code(entry).ok()?.maps().ok()??;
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
                (best_rank, best) = (rank, Some((distance, row, position.dex_pc())));
            }
        }
        let (distance, row, dex_pc) = best?;
        let inlined = maps.inlined(row).unwrap_or_default();
        Some(Nearest { dex_pc, is_exact: distance <= LONGEST_STEP_BACK, inlined })
    }

    /// The DEX that `place` means in a method of `record`, if it is at hand and not damaged.
    fn dex(&self, place: CalleeDex, record: u32) -> Option<&IndexedDex<'s>> {
        let own = |index: usize| {
            let read = || self.app.dex(index).ok()?.and_then(IndexedDex::new);
            self.own_dex_files.get(index)?.get_or_init(read).as_ref()
        };
        match place {
            CalleeDex::Same => own(record as usize),
            CalleeDex::Record(index) => own(index as usize),
            CalleeDex::BootClassPath(index) => {
                let read = || (self.find_boot_dex)(index as usize).and_then(IndexedDex::new);
                self.boot_dex_files.get(index as usize)?.get_or_init(read).as_ref()
            }
        }
    }
}

impl fmt::Debug for Symbolizer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Symbolizer").field(self.app.oat()).finish()
    }
}

impl<'s> Symbol<'s> {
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
        match self.place {
            Place::Method(sharers, _) | Place::MethodHeader(sharers) => sharers.len(),
            _ => 0,
        }
    }

    /// Where the DEX is not at hand: [`Symbolizer::stored_name`] of the code.
    pub fn stored_name(&self) -> Option<&str> {
        self.stored_name.as_deref()
    }
}
