//! The names and source lines of an app's methods, and of what was inlined into them.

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
use crate::symbols::definition::{Definition, IndexedDex};
use crate::symbols::java::PlainName;
pub use crate::symbols::java::java_name;
pub use crate::symbols::source::{InlinedCall, SourceLocation};
use crate::symbols::stored::StoredNames;
use crate::tables::{Entry, MethodId};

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

/// A method of a chain, and where in it the next is called.
struct Caller<'s> {
    method: Definition<'s>,
    dex_pc: Option<u32>,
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
        let definition = self.definition(id);
        let source = definition.map(|found| found.source(None)).unwrap_or_default();
        let is_exact = dex_pc.is_some();
        let mut location = SourceLocation { id, source, is_exact, inlined: Vec::new() };
        self.set_position(&mut location, definition, dex_pc, inlined);
        location
    }

    /// Moves `location`, which is in the method of this `definition`, to another place in it.
    pub(super) fn set_position(
        &self,
        location: &mut SourceLocation,
        definition: Option<Definition<'s>>,
        dex_pc: Option<u32>,
        inlined: &[Inlined],
    ) {
        location.source.dex_pc = dex_pc;
        location.source.line = definition.zip(dex_pc).and_then(|(found, pc)| found.line(pc));
        location.inlined.clear();
        let record = location.id.class().dex();
        let mut caller = definition.map(|method| Caller { method, dex_pc });
        for step in inlined {
            location.inlined.push(self.locate_inlined(step, record, &mut caller));
        }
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
            Some(found) => call.source = found.method.source(dex_pc),
            None => {
                (call.source.dex_pc, call.called_as) =
                    (dex_pc, called().map(|name| name.to_string()))
            }
        }
        call
    }

    /// The name of a method that is `inlined` in the code of `owner`, if its DEX is at hand.
    pub fn name_of_inlined(
        &self,
        owner: MethodId,
        inlined: &Inlined,
    ) -> Option<oattool_dex::MethodName<'s>> {
        let crate::code::Callee::Method { dex, method_id } = inlined.callee() else { return None };
        self.dex(dex, owner.class().dex())?.dex.method_name(method_id).ok()
    }

    pub(super) fn most_methods(&self) -> usize {
        self.most_methods
    }

    pub(super) fn has_dex_of(&self, id: MethodId) -> bool {
        self.dex(CalleeDex::Same, id.class().dex()).is_some()
    }

    pub(super) fn definition(&self, id: MethodId) -> Option<Definition<'s>> {
        self.dex(CalleeDex::Same, id.class().dex())?.at(id)
    }

    /// Which of `methods` is the first that is called `name`.
    pub(super) fn position_of_name(
        &self,
        methods: &[(MethodId, Entry)],
        name: &PlainName<'_>,
    ) -> Option<usize> {
        methods.iter().position(|&(id, _)| {
            self.dex(CalleeDex::Same, id.class().dex()).is_some_and(|dex| dex.is_named(id, name))
        })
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
