//! Finding a method in its DEX, and asking it about a position in its bytecode.

use std::sync::OnceLock;

use foldhash::HashMap;
use oattool_dex::internal::{EncodedMethod, smali_name};
use oattool_dex::{Dex, Method, MethodName, decode_mutf8};

use super::java::PlainName;
use super::source::DebugInfo;
use crate::tables::{ClassId, MethodId};

/// A method as its DEX defines it.
#[derive(Clone, Copy)]
pub(crate) struct Definition<'d> {
    dex: Dex<'d>,
    encoded: EncodedMethod,
    class_index: u32,
    position: u32,
}

impl<'d> Definition<'d> {
    /// The method `id` of `dex`, for which its class data has `encoded`.
    pub(crate) fn new(dex: Dex<'d>, id: MethodId, encoded: EncodedMethod) -> Self {
        Self { dex, encoded, class_index: id.class().class(), position: id.position() }
    }

    fn method(&self) -> Method<'d> {
        self.encoded.in_dex(self.dex)
    }

    /// Its id, if its DEX is that of `record`.
    pub(crate) fn id(&self, record: u32) -> MethodId {
        ClassId::new(record, self.class_index).method(self.position)
    }

    pub(crate) fn name(&self) -> Option<MethodName<'d>> {
        self.method().name().ok()
    }

    pub(crate) fn is_named(&self, name: &PlainName<'_>) -> bool {
        has_class(&self.dex, self.class_index, name) && self.has_bare_name(name)
    }

    fn has_bare_name(&self, name: &PlainName<'_>) -> bool {
        self.encoded.bare_name(&self.dex).is_ok_and(|own| name.has_name(own))
    }

    /// What is known of the instruction at `dex_pc`.
    pub(crate) fn source(&self, dex_pc: Option<u32>) -> DebugInfo {
        let line = dex_pc.and_then(|pc| self.line(pc));
        DebugInfo { name: self.name().as_ref().map(smali_name), file: self.file(), line, dex_pc }
    }

    pub(crate) fn line(&self, dex_pc: u32) -> Option<u32> {
        self.method().code().ok()??.line(dex_pc).ok()?
    }

    fn file(&self) -> Option<String> {
        let name = self.dex.class(self.class_index).ok()?.source_file().ok()??;
        Some(decode_mutf8(name).into_owned())
    }

    /// The method that its instruction at `dex_pc` calls, if that is an ordinary call.
    pub(crate) fn callee_at(&self, dex_pc: u32) -> Option<MethodName<'d>> {
        let instructions = self.method().code().ok()??.bytes();
        match instructions.get((dex_pc as usize).checked_mul(2)?..)? {
            // invoke-virtual to invoke-interface, and their /range forms.
            &[0x6e..=0x72 | 0x74..=0x78, _, low, high, ..] => {
                self.dex.method_name(u16::from_le_bytes([low, high]).into()).ok()
            }
            _ => None,
        }
    }
}

fn has_class(dex: &Dex<'_>, class_index: u32, name: &PlainName<'_>) -> bool {
    let descriptor = dex.class(class_index).and_then(|class| class.descriptor());
    descriptor.is_ok_and(|descriptor| name.has_class(descriptor))
}

/// A DEX that keeps the methods of each class that it has been asked about. In the file they can
/// only be read one after the other.
pub(crate) struct IndexedDex<'d> {
    pub(crate) dex: Dex<'d>,
    classes: Vec<OnceLock<Box<[EncodedMethod]>>>,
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
    pub(crate) fn at(&self, id: MethodId) -> Option<Definition<'d>> {
        self.definition(id.class().class(), id.position())
    }

    /// Whether the method `id` is called `name`. Most are ruled out before their class is indexed.
    pub(crate) fn is_named(&self, id: MethodId, name: &PlainName<'_>) -> bool {
        has_class(&self.dex, id.class().class(), name)
            && self.at(id).is_some_and(|found| found.has_bare_name(name))
    }

    /// The method with this index into the method ids, as stack maps name it.
    pub(crate) fn with_method_id(&self, method_id: u32) -> Option<Definition<'d>> {
        let descriptor = self.dex.method_name(method_id).ok()?.class();
        let class_index = *self.by_descriptor.get_or_init(|| self.index()).get(descriptor)?;
        let has_id = |method: &EncodedMethod| method.in_dex(self.dex).id() == method_id;
        let position = self.methods(class_index)?.iter().position(has_id)?;
        self.definition(class_index, position as u32)
    }

    fn definition(&self, class_index: u32, position: u32) -> Option<Definition<'d>> {
        let encoded = *self.methods(class_index)?.get(position as usize)?;
        Some(Definition { dex: self.dex, encoded, class_index, position })
    }

    fn methods(&self, class_index: u32) -> Option<&[EncodedMethod]> {
        let read = || {
            let Ok(class) = self.dex.class(class_index) else { return Box::default() };
            let mut methods = Vec::with_capacity(class.method_count().unwrap_or(0) as usize);
            for method in class.methods().map_while(Result::ok) {
                methods.push(EncodedMethod::of(&method));
            }
            methods.into_boxed_slice()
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
