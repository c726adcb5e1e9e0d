//! Finding a method in its DEX, and asking it about a position in its bytecode.

use std::sync::{Arc, OnceLock};

use foldhash::HashMap;
use oattool_dex::{Class, Dex, Method, MethodName, decode_mutf8};

use super::java::PlainName;
use super::source::Source;
use crate::tables::{ClassId, MethodId};

/// A method as its DEX defines it.
pub(crate) struct Definition<'d> {
    pub(crate) method: Method<'d>,
    class_index: u32,
    position: u32,
    file: Option<Arc<str>>,
    name: OnceLock<Option<Arc<str>>>,
}

impl<'d> Definition<'d> {
    /// The method of `dex` that `id` stands for. [`IndexedDex`] is faster for many.
    pub(crate) fn of(dex: Dex<'d>, id: MethodId) -> Option<Self> {
        let (class_index, position) = (id.class().class(), id.position());
        let class = dex.class(class_index).ok()?;
        let method = class.methods().nth(position as usize)?.ok()?;
        Some(Self { method, class_index, position, file: file_of(&class), name: OnceLock::new() })
    }

    /// Its id, if its DEX is that of `record`.
    pub(crate) fn id(&self, record: u32) -> MethodId {
        ClassId::new(record, self.class_index).method(self.position)
    }

    /// What is known of the instruction at `dex_pc`.
    pub(crate) fn source(&self, dex_pc: Option<u32>) -> Source {
        let name = self.name.get_or_init(|| Some(self.method.name().ok()?.to_string().into()));
        let line = dex_pc.and_then(|pc| self.method.code().ok()??.line(pc).ok()?);
        Source { name: name.clone(), file: self.file.clone(), line, dex_pc }
    }

    /// The method that its instruction at `dex_pc` calls, if that is an ordinary call. `dex` is its
    /// own.
    pub(crate) fn callee_at(&self, dex: Dex<'d>, dex_pc: u32) -> Option<MethodName<'d>> {
        let instructions = self.method.code().ok()??.bytes();
        match instructions.get((dex_pc as usize).checked_mul(2)?..)? {
            // invoke-virtual to invoke-interface, and their /range forms.
            &[0x6e..=0x72 | 0x74..=0x78, _, low, high, ..] => {
                dex.method_name(u16::from_le_bytes([low, high]).into()).ok()
            }
            _ => None,
        }
    }
}

/// Whether the method `id` of `dex` is called `name`. Most are ruled out by their class, which is
/// cheap.
pub(crate) fn is_named(dex: Dex<'_>, id: MethodId, name: &PlainName) -> bool {
    let Ok(class) = dex.class(id.class().class()) else { return false };
    if !class.descriptor().is_ok_and(|descriptor| name.has_class(descriptor)) {
        return false;
    }
    let method = class.methods().nth(id.position() as usize);
    method.is_some_and(|method| method.and_then(|own| own.name()).is_ok_and(|own| name.is(&own)))
}

fn file_of(class: &Class<'_>) -> Option<Arc<str>> {
    Some(decode_mutf8(class.source_file().ok()??).into())
}

/// A DEX that keeps the methods of each class that it has been asked about. In the file they can
/// only be read one after the other.
pub(crate) struct IndexedDex<'d> {
    pub(crate) dex: Dex<'d>,
    classes: Vec<OnceLock<Box<[Definition<'d>]>>>,
    by_descriptor: OnceLock<HashMap<&'d [u8], u32>>,
}

impl<'d> IndexedDex<'d> {
    /// `None` if its classes are damaged, or all point at the same methods.
    pub(crate) fn new(dex: Dex<'d>) -> Option<Self> {
        dex.method_count().ok()?;
        let classes = (0..dex.class_count()).map(|_| OnceLock::new()).collect();
        Some(Self { dex, classes, by_descriptor: OnceLock::new() })
    }

    /// The method at this position of its class.
    pub(crate) fn at(&self, id: MethodId) -> Option<&Definition<'d>> {
        self.methods(id.class().class())?.get(id.position() as usize)
    }

    /// The method with this index into the method ids, as stack maps name it.
    pub(crate) fn with_method_id(&self, method_id: u32) -> Option<&Definition<'d>> {
        let descriptor = self.dex.method_name(method_id).ok()?.class();
        let class_index = *self.by_descriptor.get_or_init(|| self.index()).get(descriptor)?;
        self.methods(class_index)?.iter().find(|found| found.method.id() == method_id)
    }

    fn methods(&self, class_index: u32) -> Option<&[Definition<'d>]> {
        let read = || {
            let Ok(class) = self.dex.class(class_index) else { return Box::default() };
            let file = file_of(&class);
            let define = |(position, method)| Definition {
                method,
                class_index,
                position,
                file: file.clone(),
                name: OnceLock::new(),
            };
            (0..).zip(class.methods().map_while(Result::ok)).map(define).collect()
        };
        Some(self.classes.get(class_index as usize)?.get_or_init(read))
    }

    fn index(&self) -> HashMap<&'d [u8], u32> {
        let mut classes = HashMap::default();
        for index in 0..self.dex.class_count() {
            if let Ok(descriptor) = self.dex.class(index).and_then(|class| class.descriptor()) {
                classes.entry(descriptor).or_insert(index);
            }
        }
        classes
    }
}
