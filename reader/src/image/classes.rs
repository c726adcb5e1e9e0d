//! Reading the classes and methods of an image, and which ones of the OAT file they are.
//!
//! No DEX is needed: a class knows its DEX and the index of its definition, and keeps its methods in
//! their order there. Follows `ClassLinker::LoadClass` in ART's `runtime/class_linker.cc`.

use foldhash::{HashMap, HashMapExt};

use super::heap::{Heap, damage};
use super::objects::{ClassObject, ClassObjects};
use super::version_row::{ClassLayout, Field, METHODS, MethodLayout, MethodLists};
use crate::base::error::bail;
use crate::base::limits::MAX_METHODS_PER_CLASS;
use crate::base::{Address, Result};
use crate::format::isa::isa_facts;
use crate::oat::Oat;
use crate::tables::{ClassId, MethodId};

const ACC_PRIVATE: u32 = 0x2;
const ACC_STATIC: u32 = 0x8;
const ACC_NATIVE: u32 = 0x100;
const ACC_ABSTRACT: u32 = 0x400;
const ACC_CONSTRUCTOR: u32 = 0x1_0000;

/// A class in an image.
#[derive(Clone, Copy, Debug)]
pub struct HeapClass {
    pub(crate) address: Address,
    /// Which class of the OAT file it is.
    pub id: ClassId,
    /// Its status, in the numbers of the OAT file.
    pub status: i16,
    /// Where the word with the status lies in the unpacked image.
    pub status_offset: usize,
    /// The number of bits below the status in that word.
    pub status_shift: u32,
}

/// A method in an image.
#[derive(Clone, Copy, Debug)]
pub struct HeapMethod {
    /// Which method of the OAT file it is, or is a copy of. `None` for a copy from another image.
    pub id: Option<MethodId>,
    pub(super) address: Address,
    pub(super) entry_point: Address,
    /// A class has a copy of each method of its interfaces that it does not implement.
    pub(super) is_copy: bool,
    /// It is abstract, or a conflict of default methods. A call only throws.
    pub(super) only_throws: bool,
    /// It is static, and its first call must initialize its class.
    pub(super) is_waiting: bool,
    /// It is implemented through JNI.
    pub is_native: bool,
}

/// The layout of a method with the size of its pointers, which depends on the instruction set.
#[derive(Clone, Copy, Debug)]
pub(super) struct MethodShape {
    pub(super) layout: &'static MethodLayout,
    pub(super) pointer_size: usize,
}

impl MethodShape {
    /// The offset of the pointer with this index.
    pub(super) fn pointer(self, index: usize) -> usize {
        self.layout.pointers.next_multiple_of(self.pointer_size) + index * self.pointer_size
    }

    /// The distance between methods in an array. Those that are objects are no smaller.
    fn size(self) -> usize {
        self.pointer(self.layout.entry_point + 1)
    }
}

/// The classes and methods of an image, in the order in which it has the classes.
#[derive(Clone, Debug)]
pub(super) struct Members {
    pub(super) shape: MethodShape,
    pub(super) classes: Vec<HeapClass>,
    pub(super) methods: Vec<HeapMethod>,
}

/// How a method names itself, and a copy its original.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Identity {
    declaring_class: Address,
    dex_index: u32,
}

/// The state of one pass over the classes.
struct Walk<'w> {
    heap: Heap<'w>,
    oat: &'w Oat<'w>,
    class_layout: &'static ClassLayout,
    members: Members,
    /// The identity of each of `members.methods`.
    identities: Vec<Identity>,
    /// How much of the section of methods the classes so far account for.
    array_bytes: usize,
}

impl Members {
    pub(super) fn read(heap: Heap<'_>, oat: &Oat<'_>) -> Result<Self> {
        let ClassObjects { layout, classes } = ClassObjects::find(heap, oat)?;
        let shape = method_shape(heap, oat)?;
        let mut walk = Walk {
            heap,
            oat,
            class_layout: layout,
            members: Self { shape, classes: Vec::new(), methods: Vec::new() },
            identities: Vec::new(),
            array_bytes: 0,
        };
        for class in &classes {
            walk.add_class(class)?;
        }
        walk.check_nothing_was_missed()?;
        walk.name_copies()?;
        Ok(walk.members)
    }
}

fn method_shape(heap: Heap<'_>, oat: &Oat<'_>) -> Result<MethodShape> {
    let native_size = if isa_facts(oat.isa()).is_64 { 8 } else { 4 };
    if heap.image.header.get(Field::PointerSize).is_some_and(|size| size as usize != native_size) {
        bail!(Mismatch, "its pointers do not have the size that {} needs", oat.isa());
    }
    let layout = &heap.layout.method;
    Ok(MethodShape { layout, pointer_size: layout.fixed_pointer_size.unwrap_or(native_size) })
}

impl Walk<'_> {
    fn add_class(&mut self, class: &ClassObject) -> Result<()> {
        let (heap, layout, address) = (self.heap, self.class_layout, class.address);
        let id = ClassId::new(class.dex, heap.word(address, layout.definition)?);
        if id.class() >= self.oat.records()[class.dex as usize].class_count() {
            bail!(Mismatch, "it has class {id}, which the OAT file lacks");
        }
        let status = (heap.word(address, layout.status)? >> layout.status_shift) as i16;
        self.members.classes.push(HeapClass {
            address,
            id,
            status,
            status_offset: heap.offset_of(address) + layout.status,
            status_shift: layout.status_shift,
        });

        let methods = self.methods_of(address)?;
        // Classes that all share one large array would take for ever.
        let room = heap.image.contents.len() / self.members.shape.size();
        if self.members.methods.len() + methods.len() > room {
            return Err(damage("class", address, "the image has no room for its methods"));
        }
        let last_status = self.oat.0.layout().statuses.last();
        let is_initialized = last_status.is_some_and(|last| last.0 == status);
        self.add_methods(address, id, is_initialized, &methods)
    }

    fn methods_of(&mut self, class: Address) -> Result<Vec<Address>> {
        let (heap, shape) = (self.heap, self.members.shape);
        let mut methods = Vec::new();
        match self.class_layout.methods {
            MethodLists::Objects { arrays } => {
                for field in arrays {
                    let array = heap.reference(class, field)?;
                    if array.get() != 0 {
                        methods.extend(heap.references(array, MAX_METHODS_PER_CLASS)?);
                    }
                }
            }
            MethodLists::Counted { arrays, counts } => {
                for (field, count) in arrays.into_iter().zip(counts) {
                    let first = heap.reference(class, field)?;
                    methods.extend(self.array_at(first, heap.word(class, count)?)?);
                }
            }
            MethodLists::Prefixed { array } => {
                let array = heap.reference(class, array)?;
                // Classes without methods have none, or share an empty one in the first boot image.
                if heap.contains(array) {
                    let first = array + shape.pointer_size as u64;
                    methods.extend(self.array_at(first, heap.word(array, 0)?)?);
                }
                if !methods.is_empty() {
                    self.array_bytes += shape.pointer_size + methods.len() * shape.size();
                }
            }
        }
        Ok(methods)
    }

    /// The addresses of `count` methods that follow each other.
    fn array_at(
        &self,
        first: Address,
        count: u32,
    ) -> Result<impl Iterator<Item = Address> + use<>> {
        let size = self.members.shape.size();
        if count > 0 {
            self.heap.bytes(first, 0, size.saturating_mul(count as usize))?;
        }
        Ok((0..u64::from(count)).map(move |index| first + index * size as u64))
    }

    fn add_methods(
        &mut self,
        class: Address,
        id: ClassId,
        is_initialized: bool,
        methods: &[Address],
    ) -> Result<()> {
        let (heap, shape) = (self.heap, self.members.shape);
        let mut with_flags = Vec::with_capacity(methods.len());
        for &address in methods {
            with_flags.push((address, heap.word(address, shape.layout.access_flags)?));
        }
        // A DEX lists the direct methods first. Android 16 mixes them with the others.
        with_flags
            .sort_by_key(|(_, flags)| flags & (ACC_PRIVATE | ACC_STATIC | ACC_CONSTRUCTOR) == 0);

        let mut position = 0;
        for (address, flags) in with_flags {
            let declaring_class = heap.reference(address, shape.layout.declaring_class)?;
            let dex_index = heap.word(address, shape.layout.dex_index)?;
            let entry_field = shape.pointer(shape.layout.entry_point);
            let is_copy = declaring_class != class;
            let is_conflict = is_copy && flags & shape.layout.conflict_flag != 0;
            self.identities.push(Identity { declaring_class, dex_index });
            self.members.methods.push(HeapMethod {
                id: (!is_copy).then(|| id.method(position)),
                address,
                entry_point: Address::new(heap.number(address, entry_field, shape.pointer_size)?),
                is_copy,
                only_throws: flags & ACC_ABSTRACT != 0 || is_conflict,
                is_waiting: flags & (ACC_STATIC | ACC_CONSTRUCTOR) == ACC_STATIC && !is_initialized,
                is_native: flags & ACC_NATIVE != 0,
            });
            position += u32::from(!is_copy);
        }
        Ok(())
    }

    /// A damaged bitmap would hide classes, and their entry points would then go unchecked.
    fn check_nothing_was_missed(&self) -> Result<()> {
        let is_complete = match self.class_layout.methods {
            MethodLists::Prefixed { .. } => {
                let size = self.heap.image.header.section(METHODS).unwrap_or_default().len();
                let empty_array = self.members.shape.pointer_size;
                size == self.array_bytes || size == self.array_bytes + empty_array
            }
            // There are only boot images so far, and they hold more than the methods of classes.
            _ => !self.members.methods.is_empty(),
        };
        if !is_complete {
            bail!(
                Damaged,
                "the classes that the image's bitmap marks do not account for its methods"
            );
        }
        Ok(())
    }

    /// Gives each copy the id of its original, if that is in this image.
    fn name_copies(&mut self) -> Result<()> {
        let mut originals: HashMap<Identity, Option<MethodId>> = HashMap::new();
        for (method, &identity) in self.members.methods.iter().zip(&self.identities) {
            if method.is_copy && self.heap.contains(identity.declaring_class) {
                originals.insert(identity, None);
            }
        }
        for (method, identity) in self.members.methods.iter().zip(&self.identities) {
            if let Some(original @ None) = originals.get_mut(identity) {
                *original = method.id;
            }
        }
        for (method, identity) in self.members.methods.iter_mut().zip(&self.identities) {
            match originals.get(identity) {
                Some(&Some(original)) if method.is_copy => method.id = Some(original),
                Some(None) => return Err(damage("method", method.address, "no class declares it")),
                _ => {}
            }
        }
        Ok(())
    }
}
