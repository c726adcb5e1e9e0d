//! The classes and methods of [`DexFiles`] as plain values, alike for files with and without machine code.

use oattool_dex::internal::smali_name;
use oattool_dex::{Quality, RestoreOptions, decode_mutf8};
use oattool_reader::app::AppMethod;
use oattool_reader::{ClassId, ClassStatus, MethodId, Names};

use super::holder::DexFiles;
use crate::report::{Result, Warning, bail, quality_name};

/// One class.
#[derive(Clone, Debug)]
pub struct ListedClass {
    id: ClassId,
    name: Option<String>,
    status: Option<ClassStatus>,
}

/// One method.
#[derive(Clone, Debug)]
pub struct ListedMethod {
    id: MethodId,
    name: Option<String>,
    code: Option<CodePlace>,
}

#[derive(Clone, Copy, Debug)]
struct CodePlace {
    offset: u32,
    size: u32,
    address: u64,
}

/// A DEX as extraction writes it.
#[derive(Clone, Debug)]
pub struct OriginalDex {
    bytes: Vec<u8>,
    quality: Quality,
    note: Option<Warning>,
}

impl ListedClass {
    /// Its position.
    pub fn id(&self) -> ClassId {
        self.id
    }

    /// Such as `Lcom/x/Foo;`, if its DEX is at hand.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// How far dex2oat got with it, if it is an OAT file's.
    pub fn status(&self) -> Option<ClassStatus> {
        self.status
    }
}

impl ListedMethod {
    fn of_app(method: &AppMethod<'_>) -> Result<Self> {
        let place = |((entry, code), address): (
            (oattool_reader::Entry, oattool_reader::Code<'_>),
            oattool_reader::Address,
        )| {
            CodePlace { offset: entry.code_offset(), size: code.size(), address: address.get() }
        };
        let code = method.entry().zip(method.code()?).zip(method.address()?).map(place);
        Ok(Self { id: method.id(), name: method.name().map(smali_name), code })
    }

    fn of_dex(id: MethodId, method: &oattool_dex::Method<'_>) -> Result<Self> {
        Ok(Self { id, name: Some(smali_name(&method.name()?)), code: None })
    }

    /// Its position.
    pub fn id(&self) -> MethodId {
        self.id
    }

    /// Such as `Lcom/x/Foo;->bar(I)V`, if its DEX is at hand.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The OAT offset of its machine code, with the Thumb bit on ARM.
    pub fn code_offset(&self) -> Option<u32> {
        self.code.map(|code| code.offset)
    }

    /// The size of that code.
    pub fn code_size(&self) -> Option<u32> {
        self.code.map(|code| code.size)
    }

    /// Its ELF address, without the Thumb bit.
    pub fn address(&self) -> Option<u64> {
        self.code.map(|code| code.address)
    }
}

impl OriginalDex {
    /// A standard DEX that stands alone.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// How near it is to the original.
    pub fn quality(&self) -> &Quality {
        &self.quality
    }

    /// That in a word, as in the report of an extraction.
    pub fn quality_name(&self) -> &'static str {
        quality_name(&self.quality)
    }

    /// Why it is damaged or not fully restored, if it is.
    pub fn note(&self) -> Option<&Warning> {
        self.note.as_ref()
    }
}

/// # Classes and methods
impl DexFiles {
    /// The number of classes in DEX `index`. An OAT file knows that without its DEX.
    pub fn class_count(&self, index: usize) -> Result<u32> {
        let record = self.app().and_then(|app| app.view().oat().records().get(index));
        let dex = match (self.app(), record) {
            (Some(app), Some(_)) => app.view().dex(index)?,
            _ => Some(self.stored(index)?),
        };
        // Refuses classes that all point at the same methods, which would take for ever to walk.
        dex.map(|dex| dex.method_count()).transpose()?;
        Ok(record.map(|it| it.class_count()).or(dex.map(|it| it.class_count())).unwrap_or(0))
    }

    /// One class.
    pub fn class(&self, id: ClassId) -> Result<ListedClass> {
        let Some(app) = self.app() else {
            let name = decode_mutf8(self.definition(id)?.descriptor()?).into_owned();
            return Ok(ListedClass { id, name: Some(name), status: None });
        };
        let class = app.view().class(id)?;
        Ok(ListedClass {
            id,
            name: class.name().map(Into::into),
            status: Some(class.compiled().status()),
        })
    }

    /// The methods of one class. Without its DEX, those that the OAT file shows to exist.
    pub fn methods(&self, class: ClassId) -> Result<Vec<ListedMethod>> {
        match self.app() {
            Some(app) => {
                app.view().class(class)?.methods().map(|it| ListedMethod::of_app(&it?)).collect()
            }
            None => {
                let methods = self.definition(class)?.methods().zip(0..);
                methods
                    .map(|(it, position)| ListedMethod::of_dex(class.method(position), &it?))
                    .collect()
            }
        }
    }

    /// The class of this name or id.
    pub fn find_class(&self, name: &str) -> Result<ListedClass> {
        self.class(self.names()?.find_class(name)?)
    }

    /// The method of this name or id, in any spelling that [`oattool_reader::MethodPattern`] lists.
    pub fn find_method(&self, name: &str) -> Result<ListedMethod> {
        let id = self.names()?.find_method(name)?;
        match self.app() {
            Some(app) => ListedMethod::of_app(&app.view().method(id)?),
            None => ListedMethod::of_dex(id, &self.method_definition(id)?),
        }
    }

    /// The machine code of a method, if it has any.
    pub fn machine_code(&self, id: MethodId) -> Result<Option<&[u8]>> {
        let Some(app) = self.app() else { return Ok(None) };
        Ok(app.view().method(id)?.code()?.map(|code| code.bytes()))
    }

    /// The instructions of a method, each with its position and as dexdump spells it. They are unquickened
    /// as far as they [can be](DexFiles::note).
    pub fn bytecode(&self, id: MethodId) -> Result<Vec<(u32, String)>> {
        let code = self.method_definition(id)?.code()?;
        let instructions = code.iter().flat_map(|code| code.instructions(self.dialect()));
        Ok(instructions
            .map(|it| it.map(|it| (it.pc(), it.to_string())))
            .collect::<oattool_dex::Result<_>>()?)
    }

    /// DEX `index` as it was before it was compiled, as far as that can be.
    pub fn original(&self, index: usize) -> Result<OriginalDex> {
        if !self.stores_dex(index) {
            let dex = self.stored(index)?;
            let (bytes, quality) = match dex.is_container_member() {
                true => (dex.to_standard()?, Quality::Equivalent),
                false => (dex.bytes().to_vec(), Quality::Exact),
            };
            return Ok(OriginalDex { bytes, quality, note: None });
        }
        let dex = self.restore(index, RestoreOptions::new().reorder_classes(true))?;
        let quality = dex.restored.quality().clone();
        let damage = match &quality {
            Quality::Damaged(error) => Some(Warning::new(crate::WarningKind::Damaged, error)),
            _ => None,
        };
        Ok(OriginalDex {
            note: damage.or(dex.note),
            bytes: dex.restored.into_bytes().into_owned(),
            quality,
        })
    }

    fn names(&self) -> Result<Names<'_>> {
        if let Some(app) = self.app() {
            return Ok(app.view().names()?);
        }
        let dex_files = (0..self.count()).map(|index| self.dex(index).map(Some));
        Ok(Names::new(dex_files.collect::<Result<Vec<_>>>()?))
    }

    fn definition(&self, id: ClassId) -> Result<oattool_dex::Class<'_>> {
        Ok(self.dex(id.dex() as usize)?.class(id.class())?)
    }

    fn method_definition(&self, id: MethodId) -> Result<oattool_dex::Method<'_>> {
        match self.definition(id.class())?.methods().nth(id.position() as usize) {
            Some(method) => Ok(method?),
            None => bail!(NotFound, "method {id} does not exist"),
        }
    }
}
