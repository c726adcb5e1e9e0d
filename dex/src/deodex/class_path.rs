//! The DEX files in which classes are looked up, each with an index that is built on first use.

use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::sync::{Arc, LazyLock, OnceLock};

use foldhash::HashMap;

use super::ids::Kind;
use super::limits::Work;
use crate::base::limits::Budget;
use crate::{Dex, Result};

/// The bytes of a file, owned in any way: a `Vec<u8>` and a memory map both fit.
pub type SharedBytes = Arc<dyn AsRef<[u8]> + Send + Sync>;

/// One DEX of a class path. It may be optimised itself, as only its declarations are read.
///
/// Clones share the bytes and the index of the classes.
#[derive(Clone)]
pub struct Library {
    holder: SharedBytes,
    offset: usize,
    index: Arc<LazyIndex>,
}

impl Library {
    /// The DEX whose header is at `offset` in `holder`. Takes constant time.
    pub fn new(holder: SharedBytes, offset: usize) -> Result<Self> {
        let library = Self { holder, offset, index: Arc::default() };
        library.dex()?;
        Ok(library)
    }

    /// The DEX.
    pub fn dex(&self) -> Result<Dex<'_>> {
        Dex::parse_at((*self.holder).as_ref(), self.offset)
    }

    pub(super) fn index(&self) -> &LazyIndex {
        &self.index
    }
}

impl fmt::Debug for Library {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Library").field(&self.dex()).finish()
    }
}

type Libraries = LazyLock<Vec<Library>, Box<dyn FnOnce() -> Vec<Library> + Send>>;

/// Where the classes are that a DEX uses and does not define. One value can serve a whole
/// firmware, from any number of threads.
///
/// As on a device, a class is looked for in the boot class path first, then in the app's own DEX
/// files. Shared libraries come last.
pub struct ClassPath {
    boot: Libraries,
    shared: Libraries,
}

impl ClassPath {
    /// A boot class path, in order, and no shared libraries.
    pub fn new(boot: Vec<Library>) -> Self {
        Self::lazy(|| boot, Vec::new)
    }

    /// A class path that reads no file until it must. `boot` is called when the first class is
    /// needed, and `shared` when the first is not found.
    pub fn lazy(
        boot: impl FnOnce() -> Vec<Library> + Send + 'static,
        shared: impl FnOnce() -> Vec<Library> + Send + 'static,
    ) -> Self {
        Self { boot: LazyLock::new(Box::new(boot)), shared: LazyLock::new(Box::new(shared)) }
    }

    pub(super) fn boot(&self) -> &[Library] {
        &self.boot
    }

    pub(super) fn shared(&self) -> &[Library] {
        &self.shared
    }
}

impl Default for ClassPath {
    /// No classes at all.
    fn default() -> Self {
        Self::new(Vec::new())
    }
}

impl fmt::Debug for ClassPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ClassPath").finish_non_exhaustive()
    }
}

/// Stands for a descriptor, or for a member's name and type, in whichever DEX it is spelled.
///
/// It is a 64-bit hash, which makes comparing two methods one instruction. The key is new in each
/// process, so no file can be made to have two equal fingerprints.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Fingerprint(u64);

impl Fingerprint {
    #[inline]
    pub(super) fn of(value: impl Hash) -> Self {
        static KEY: LazyLock<foldhash::quality::RandomState> = LazyLock::new(Default::default);
        Self(KEY.hash_one(value))
    }
}

/// The index of one DEX, once it has been asked for.
#[derive(Default)]
pub(super) struct LazyIndex(OnceLock<Result<Index>>);

impl LazyIndex {
    #[inline]
    pub(super) fn get(&self, dex: &Dex<'_>) -> Result<&Index> {
        self.0.get_or_init(|| Index::of(dex)).as_ref().map_err(Clone::clone)
    }
}

/// The classes of one DEX by name, and the fingerprints of its types and prototypes by id.
pub(super) struct Index {
    classes: HashMap<Fingerprint, u32>,
    types: Vec<Fingerprint>,
    protos: Vec<Fingerprint>,
}

impl Index {
    fn of(dex: &Dex<'_>) -> Result<Self> {
        let mut budget = Budget::for_size(dex.data.len());
        let mut types = Vec::with_capacity(dex.type_id_count() as usize);
        for id in 0..dex.type_id_count() {
            let descriptor = dex.type_descriptor(id)?;
            budget.spend(descriptor.len(), "type ids", 0)?;
            types.push(Fingerprint::of(descriptor));
        }
        let mut protos = Vec::with_capacity(dex.proto_id_count() as usize);
        for id in 0..dex.proto_id_count() {
            let proto = dex.proto_id(id)?;
            budget.spend(dex.parameters(proto)?.len(), "proto ids", 0)?;
            let mut fingerprint = Fingerprint::of(types.get(proto.returns as usize));
            for parameter in dex.parameters(proto)? {
                fingerprint = Fingerprint::of((fingerprint, types.get(parameter as usize)));
            }
            protos.push(fingerprint);
        }
        let mut classes = HashMap::default();
        classes.reserve(dex.class_count() as usize);
        for class in 0..dex.class_count() {
            if let Some(&name) = types.get(dex.class(class)?.type_id() as usize) {
                classes.entry(name).or_insert(class);
            }
        }
        Ok(Self { classes, types, protos })
    }

    /// The position among the class definitions of the class with this descriptor.
    #[inline]
    pub(super) fn class(&self, descriptor: Fingerprint) -> Option<u32> {
        self.classes.get(&descriptor).copied()
    }

    /// Stands for the name and the type or prototype of a member of `dex`, but not for its class.
    #[inline]
    pub(super) fn signature(
        &self,
        dex: &Dex<'_>,
        kind: Kind,
        id: u32,
        work: &mut Work,
    ) -> Result<Fingerprint> {
        let member = dex.member_id(kind, id)?;
        let shapes = if kind == Kind::Field { &self.types } else { &self.protos };
        let name = dex.string(member.name)?;
        work.spend(1 + name.len() / 8)?;
        Ok(Fingerprint::of((name, shapes.get(usize::from(member.shape)))))
    }
}
