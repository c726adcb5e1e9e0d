//! What an image must say about its OAT file: addresses in the header, and entry points in the methods.
//!
//! The check compares the image with that, and the writer puts it there. Follows
//! `ImageWriter::CopyAndFixupMethod` in ART's `dex2oat/linker/image_writer.cc`.

use foldhash::{HashMap, HashSet};
use object::elf::SHF_ALLOC;

use super::classes::{HeapClass, HeapMethod, Members};
use super::heap::Heap;
use super::storage::StoredImage;
use super::stubs::Stubs;
use super::version_row::{Fact, Field, Route, Stub};
use crate::base::error::bail;
use crate::base::limits::MAX_CLASS_NAME_BYTES;
use crate::base::{Address, OatOffset, Result};
use crate::code::{Code, Frame};
use crate::format::isa::isa_facts;
use crate::format::layout::Table;
use crate::oat::Oat;
use crate::tables::{ClassId, Entry, MethodId};

/// What dex2oat of Android 4.4 gives a method without code: ART's stack alignment, and no spills.
const EMPTY_FRAME_SIZE: u32 = 16;

/// What an entry point leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// The method's own code, which starts at this offset in the OAT file.
    Code(OatOffset),
    /// A stub.
    Stub(Stub),
    /// Something in a boot file that is not at hand: code that it shares, or a stub that cannot be told.
    BootFile,
    /// Nothing that this method may lead to.
    Wrong,
}

/// A field of the unpacked image, and the value that it must have.
#[derive(Clone, Copy, Debug)]
pub struct Slot {
    /// What messages call it.
    pub name: &'static str,
    /// Where it lies.
    pub offset: usize,
    /// 4 or 8.
    pub size: usize,
    /// Its right value.
    pub value: u64,
}

/// How an OAT file lies in memory, counted from its start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OatExtent {
    data_start: u64,
    data_end: u64,
    /// With .bss, and the room for the VDEX.
    pub size: u64,
    /// ART aligns the parts of an image to this too.
    pub page_size: u64,
}

impl OatExtent {
    /// The extent of `oat`.
    pub fn of(oat: &Oat<'_>) -> Self {
        let elf = &oat.0.elf;
        let page_size = elf.page_size.clamp(4096, 1 << 16);
        let data_start = oat.data_offset() as u64;
        // The offsets into the boot image count as data, though they follow .text.
        let rel_ro = oat.0.layout().elf.rel_ro.and_then(|(name, _)| elf.section(name));
        let text_end = oat.file_offset_of(oat.text_range().end);
        let data_end = rel_ro.map_or(text_end, |section| section.range().end).get() as u64;
        let mut end = 0;
        for section in elf.sections.iter().filter(|section| section.flags & SHF_ALLOC.0 != 0) {
            end = end
                .max(section.address.wrapping_sub(elf.base_address).saturating_add(section.size));
        }
        let size = end.min(u32::MAX.into()).next_multiple_of(page_size);
        Self { data_start, data_end, size, page_size }
    }
}

/// The classes and methods of an image, joined with an OAT file.
pub struct Linkage<'l> {
    pub(super) heap: Heap<'l>,
    oat: &'l Oat<'l>,
    extent: OatExtent,
    /// Sorted by id.
    entries: Vec<(MethodId, Entry)>,
    members: Members,
    stubs: Stubs,
    /// See [`Linkage::linked_code`].
    defined_again: HashSet<ClassId>,
}

impl<'l> Linkage<'l> {
    /// Joins `image` with the OAT file that it was made for.
    pub fn new(image: &'l StoredImage<'l>, oat: &'l Oat<'l>) -> Result<Self> {
        let heap = Heap::new(image);
        let mut linkage = Self {
            heap,
            oat,
            extent: OatExtent::of(oat),
            entries: oat.entries().collect(),
            members: Members::read(heap, oat)?,
            stubs: Stubs::default(),
            defined_again: match heap.layout.loses_code_of_duplicates {
                true => classes_defined_again(oat)?,
                false => HashSet::default(),
            },
        };
        linkage.stubs = linkage.find_stubs()?;
        Ok(linkage)
    }

    /// Joins the same image with `edited`, which has the same classes and stubs.
    pub fn with_edited(&self, edited: &'l Oat<'l>) -> Self {
        Self {
            heap: self.heap,
            oat: edited,
            extent: OatExtent::of(edited),
            entries: edited.entries().collect(),
            members: self.members.clone(),
            stubs: self.stubs.clone(),
            defined_again: self.defined_again.clone(),
        }
    }

    fn find_stubs(&self) -> Result<Stubs> {
        // Up to Android 9 the other boot files have stubs too, but nothing uses those.
        if self.heap.own_class_of_classes().is_some() {
            return Ok(Stubs::of_first_boot_file(|name| self.trampoline(name)));
        }
        let own_file = self.heap.image.header.address(Field::OatFileBegin);
        let mut entry_points = Vec::new();
        for method in self.methods().iter().filter(|method| method.entry_point < own_file) {
            let routes = self.routes(method, self.code(method)?.is_some());
            if !routes.contains(&Route::BootCode) {
                entry_points.push((method.entry_point, routes));
            }
        }
        Ok(Stubs::infer(self.oat.isa(), entry_points.into_iter()))
    }

    /// For an image too small to tell where the stubs are, learns that from the first boot image.
    pub fn learn_stubs_from(&mut self, first: &StoredImage<'_>) -> Result<()> {
        // Every image has the address of ART's resolution method, which leads to the stub of that name.
        let method = self.heap.image.header.address(Field::RuntimeMethods);
        if first.header.address(Field::RuntimeMethods) != method {
            bail!(Mismatch, "it was not made with that first boot image");
        }
        let shape = self.members.shape;
        let stub = Heap::new(first).reference(method, shape.pointer(shape.layout.entry_point))?;
        let routes: &[Route] = &[Route::Stub(Stub::Resolution)];
        self.stubs = Stubs::infer(self.oat.isa(), [(stub, routes)].into_iter());
        Ok(())
    }

    /// The classes of the image.
    pub fn classes(&self) -> &[HeapClass] {
        &self.members.classes
    }

    /// Their methods.
    pub fn methods(&self) -> &[HeapMethod] {
        &self.members.methods
    }

    /// Where the image expects the OAT offset `offset` to be loaded.
    fn address_of(&self, offset: u32) -> Address {
        self.heap.image.header.address(Field::OatFileBegin) + self.extent.data_start + offset.into()
    }

    fn trampoline(&self, name: &str) -> Option<Address> {
        let (_, offset) = self.oat.trampolines().find(|trampoline| trampoline.0 == name)?;
        Some(self.address_of(offset))
    }

    fn entry(&self, method: &HeapMethod) -> Option<&Entry> {
        let index = self.entries.binary_search_by_key(&method.id?, |entry| entry.0).ok()?;
        Some(&self.entries[index].1)
    }

    /// The machine code that the OAT file has for `method`.
    pub fn code(&self, method: &HeapMethod) -> Result<Option<Code<'l>>> {
        match self.entry(method) {
            // In Android 7 and 8.0, a method that was only quickened has an entry too.
            Some(entry) if !method.only_throws => {
                Ok(Some(self.oat.code(entry)?).filter(|code| code.size() > 0))
            }
            _ => Ok(None),
        }
    }

    /// The same, unless dex2oat has left `method` without its code because the class is defined twice.
    pub fn linked_code(&self, method: &HeapMethod) -> Result<Option<Code<'l>>> {
        let may_be_lost = method.id.is_some_and(|id| self.defined_again.contains(&id.class()));
        if may_be_lost && self.route(method, true).is_none() { Ok(None) } else { self.code(method) }
    }

    /// The routes that `method` may take, the one for an edited method first.
    pub fn routes(&self, method: &HeapMethod, has_code: bool) -> &'static [Route] {
        let routes = &self.heap.layout.routes;
        match method {
            HeapMethod { only_throws: true, .. } => &[Route::Stub(Stub::ToInterpreter)],
            HeapMethod { id: None, .. } => routes.foreign_copy,
            HeapMethod { is_waiting: true, .. } if has_code => routes.compiled_waiting,
            // dex2oat does not always find the code for a copy.
            HeapMethod { is_copy: true, .. } if has_code => {
                &[Route::Code, Route::Stub(Stub::ToInterpreter)]
            }
            _ if has_code => &[Route::Code],
            HeapMethod { is_native: true, is_waiting: true, .. } => routes.native_waiting,
            HeapMethod { is_native: true, .. } => routes.native,
            HeapMethod { is_waiting: true, .. } => routes.interpreted_waiting,
            _ => routes.interpreted,
        }
    }

    /// The entry point that takes `method` on `route`, if that is known.
    pub fn destination(&self, method: &HeapMethod, route: Route) -> Option<Address> {
        match route {
            Route::Code => Some(self.address_of(self.entry(method)?.code_offset())),
            Route::Stub(stub) => self.stubs.address_of(stub),
            Route::BootCode => None,
        }
    }

    /// The route that `method` does take, unless it is none of those that it may.
    pub fn route(&self, method: &HeapMethod, has_code: bool) -> Option<Route> {
        let entry_point = method.entry_point;
        self.routes(method, has_code).iter().copied().find(|&route| match route {
            Route::Code => self.destination(method, route) == Some(entry_point),
            Route::Stub(stub) => self.stubs.may_be_at(stub, entry_point),
            Route::BootCode => self.may_be_boot_code(entry_point),
        })
    }

    fn may_be_boot_code(&self, address: Address) -> bool {
        let facts = isa_facts(self.oat.isa());
        self.heap.image.header.boot_range().contains(&address)
            && address.get() % facts.code_alignment as u64 == facts.entry_bit.into()
            && self.stubs.at(address).is_none()
    }

    pub(super) fn target(&self, method: &HeapMethod) -> Result<Target> {
        let code = self.linked_code(method)?;
        Ok(match (self.route(method, code.is_some()), code) {
            (None, _) => Target::Wrong,
            (Some(Route::Code), Some(code)) => Target::Code(code.offset()),
            _ => self.stubs.at(method.entry_point).map_or(Target::BootFile, Target::Stub),
        })
    }

    /// The fields of the header that depend on the OAT file.
    pub fn header_slots(&self) -> [Slot; 4] {
        let header = &self.heap.image.header;
        let slot = |name, field, value| Slot {
            name,
            offset: header.layout.offset_of(field).unwrap_or_default(),
            size: 4,
            value,
        };
        let begin = header.address(Field::OatFileBegin).get();
        [
            slot("the OAT checksum", Field::OatChecksum, self.oat.checksum().into()),
            slot("the start of the OAT data", Field::OatDataBegin, begin + self.extent.data_start),
            slot("the end of the OAT data", Field::OatDataEnd, begin + self.extent.data_end),
            slot("the end of the OAT file", Field::OatFileEnd, begin + self.extent.size),
        ]
    }

    /// The entry point of `method`, leading to `destination`.
    pub fn entry_slot(&self, method: &HeapMethod, destination: Address) -> Slot {
        self.pointer_slot("entry point", method, self.members.shape.layout.entry_point, destination)
    }

    /// The field in which `method` has the offset of its bytecode.
    pub fn code_item_slot(&self, method: &HeapMethod, code_item: u32) -> Slot {
        let shape = self.members.shape;
        let field = if shape.layout.code_item_in_pointer {
            shape.pointer(0)
        } else {
            shape.layout.access_flags + 4
        };
        Slot {
            name: "code item",
            offset: self.heap.offset_of(method.address) + field,
            size: 4,
            value: code_item.into(),
        }
    }

    fn pointer_slot(
        &self,
        name: &'static str,
        method: &HeapMethod,
        index: usize,
        to: Address,
    ) -> Slot {
        let shape = self.members.shape;
        let offset = self.heap.offset_of(method.address) + shape.pointer(index);
        Slot { name, offset, size: shape.pointer_size, value: to.get() }
    }

    /// The other fields of `method` that depend on its `code`. There are none from Android 7 on.
    pub fn other_slots(&self, method: &HeapMethod, code: Option<&Code<'_>>) -> Result<Vec<Slot>> {
        let layout = self.members.shape.layout;
        let mut slots = Vec::new();
        if let Some(index) = layout.interpreter_entry {
            let bridge = match code.is_some() || method.is_native {
                true => "interpreter-to-compiled",
                false => "interpreter-to-interpreter",
            };
            let destination = self.trampoline(bridge).unwrap_or_default();
            slots.push(self.pointer_slot(
                "entry point for the interpreter",
                method,
                index,
                destination,
            ));
        }
        for &(field, fact) in layout.facts {
            let (name, value) = self.fact(fact, code)?;
            slots.push(Slot {
                name,
                offset: self.heap.offset_of(method.address) + field,
                size: 4,
                value,
            });
        }
        Ok(slots)
    }

    /// The name and value of a fact about `code`.
    fn fact(&self, fact: Fact, code: Option<&Code<'_>>) -> Result<(&'static str, u64)> {
        let frame = code.map(Code::frame).transpose()?.flatten();
        let frame = frame.unwrap_or(Frame::new(EMPTY_FRAME_SIZE, 0, 0));
        let table = |wanted: Table| {
            let found = code.and_then(|code| code.tables().find(|table| table.0 == wanted.name()));
            found.map_or(0, |(_, offset)| self.address_of(offset).get())
        };
        Ok(match fact {
            Fact::GcMap => ("GC map", table(Table::GcMap)),
            Fact::MappingTable => ("mapping table", table(Table::Mapping)),
            Fact::VmapTable => ("vmap table", table(Table::Vmap)),
            Fact::FrameSize => ("frame size", frame.size().into()),
            Fact::CoreSpills => ("core spill mask", frame.core_spill_mask().into()),
            Fact::FpSpills => ("FP spill mask", frame.fp_spill_mask().into()),
        })
    }
}

impl std::fmt::Debug for Linkage<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Linkage({} methods)", self.members.methods.len())
    }
}

/// The classes that a later DEX in `oat` has a namesake of.
fn classes_defined_again(oat: &Oat<'_>) -> Result<HashSet<ClassId>> {
    let (mut first_of_name, mut again) = (HashMap::default(), HashSet::default());
    let mut name_bytes = 0;
    for index in 0..oat.records().len() {
        let Some(dex) = oat.dex(index, None)? else { continue };
        for class in 0..dex.class_count() {
            let (id, name) = (ClassId::new(index as u32, class), dex.class(class)?.descriptor()?);
            name_bytes += name.len();
            if name_bytes > MAX_CLASS_NAME_BYTES {
                bail!(LimitExceeded, "the class names have more than {MAX_CLASS_NAME_BYTES} bytes");
            }
            let first = *first_of_name.entry(name).or_insert(id);
            if first != id {
                again.insert(first);
            }
        }
    }
    Ok(again)
}
