//! Which samples there are, and the files of each.

use std::collections::BTreeMap;
use std::fmt::Write as _;

use oattool_reader::internal::isa_facts;
use oattool_reader::internal::layout::{Layout, Part};
use oattool_reader::internal::versions::LAYOUTS;
use oattool_reader::{Archive, Isa};

use super::classes::{self, Class, Method};
use super::defect::{Defect, Fault};
use super::dex::{self, Ids};
use crate::archive::{NewDex, Packing, add_dex};
use crate::builder::{Builder, Built};
use crate::edit::returning_small;
use crate::error::Result;
use crate::spec::Spec;

pub(super) const LOCATION: &str = "/data/app/sample/Sample.apk";
const EMPTY_ZIP: &[u8; 22] = b"PK\x05\x06\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0";

/// One OAT file with its VDEX and its APK. The same sample always has the same bytes.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub(super) layout: &'static Layout,
    pub(super) isa: Isa,
    pub(super) variant: Variant,
    defect: Option<Defect>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Variant {
    /// The OAT file or the VDEX has the DEX files.
    Stored,
    /// Only the APK has them.
    External,
    /// As `Stored`, with an empty .text.
    NoCode,
}

/// The slots of .bss for one kind of id of the first DEX: each with its id and its offset.
pub(super) type Slots = Vec<(u32, u32)>;

impl Sample {
    /// The valid samples of every version and instruction set, oldest first.
    pub fn all() -> impl Iterator<Item = Self> {
        LAYOUTS.iter().flat_map(|layout| {
            let variants = [Variant::Stored, Variant::External, Variant::NoCode];
            let all = layout.isas.iter().flat_map(move |&(_, isa)| {
                variants.map(|variant| Self { layout, isa, variant, defect: None })
            });
            all.filter(|it| it.variant != Variant::External || layout.has_external_dex)
        })
    }

    /// This sample with each defect that its version has a place for. Only a sample with code and a stored
    /// DEX has any.
    pub fn with_each_defect(self) -> impl Iterator<Item = Self> {
        let fitting = Defect::all()
            .filter(move |it| self.variant == Variant::Stored && self.can_have(it.fault));
        fitting.map(move |defect| Self { defect: Some(defect), ..self })
    }

    fn can_have(self, fault: Fault) -> bool {
        let layout = self.layout;
        match fault {
            Fault::MethodCount => layout.classes_count_methods,
            Fault::BitmapSize => layout.has_class_types() && !layout.classes_count_methods,
            Fault::DexOffset => layout.has(Part::Dex),
            Fault::VdexOffset | Fault::CutVdex | Fault::OtherVdex => layout.vdex.is_some(),
            Fault::CodeSize => layout.method.has_size,
            Fault::CutKeys => layout.sole_key.is_none(),
            Fault::CutBssMapping => !layout.bss_kinds().is_empty(),
            Fault::UnknownClassType => layout.has_class_types(),
            Fault::WrongLookupTable => layout.has_lookup_tables(),
            _ => true,
        }
    }

    /// Its OAT version.
    pub fn version(self) -> u16 {
        self.layout.version
    }

    /// Its instruction set.
    pub fn isa(self) -> Isa {
        self.isa
    }

    /// What is wrong with it, unless it is valid.
    pub fn defect(self) -> Option<Defect> {
        self.defect
    }

    /// The relative path and the bytes of each of its files. The OAT file is the first.
    pub fn files(self) -> Result<Vec<(String, Vec<u8>)>> {
        let mut blobs = BTreeMap::new();
        let mut built = self.build(&mut blobs)?;
        if let Some(defect) = self.defect {
            built = defect.apply(built.oat(), built.vdex())?;
        }
        let names = [0, 1].map(Archive::entry_name);
        let entries = names.each_ref().map(|name| NewDex::new(name, &blobs[name]));
        let apk = add_dex(EMPTY_ZIP, &entries, Packing::Stored)?.bytes().to_vec();
        let files = [("odex", Some(built.oat)), ("vdex", built.vdex), ("apk", Some(apk))];
        Ok(files
            .into_iter()
            .filter_map(|(extension, bytes)| Some((self.path(extension), bytes?)))
            .collect())
    }

    pub(super) fn path(self, extension: &str) -> String {
        let (group, name) = match (self.defect, self.variant) {
            (Some(defect), _) => ("broken", defect.name()),
            (None, Variant::Stored) => ("valid", "stored"),
            (None, Variant::External) => ("valid", "external"),
            (None, Variant::NoCode) => ("valid", "no-code"),
        };
        format!("{group}/{:03}-{}-{name}/Sample.{extension}", self.version(), self.isa)
    }

    /// The machine code that `method` is to have.
    pub(super) fn code_of(self, method: &Method) -> Option<Vec<u8>> {
        let is_compiled = method.is_compiled && self.variant != Variant::NoCode;
        returning_small(self.isa, method.value).filter(|_| is_compiled)
    }

    /// The value of the key `compiler-filter`, if this version has that.
    pub(super) fn filter(self) -> Option<&'static str> {
        let has_filter = self.layout.default_keys.iter().any(|(key, _)| *key == "compiler-filter");
        has_filter.then_some("speed-profile")
    }

    /// The slots of each kind. Ids 0 and 2 get one, so that one entry stands for both and has a gap.
    pub(super) fn bss_slots(self) -> Vec<(&'static str, Slots)> {
        let kinds =
            self.layout.bss_kinds().iter().filter(|it| ["method", "type", "string"].contains(it));
        let mut offset = 0;
        let slots_of = |&kind: &&'static str| {
            let size = if kind == "method" { self.pointer_size() } else { 4 };
            offset += 2 * size;
            (kind, vec![(0, offset - 2 * size), (2, offset - size)])
        };
        kinds.filter(|_| self.variant != Variant::NoCode).map(slots_of).collect()
    }

    fn pointer_size(self) -> u32 {
        if isa_facts(self.isa).is_64 { 8 } else { 4 }
    }

    /// Adds the files that its spec names to `blobs`.
    fn build(self, blobs: &mut BTreeMap<String, Vec<u8>>) -> Result<Built> {
        let mut spec = self.top_of_spec();
        for (index, classes) in classes::dex_files().iter().enumerate() {
            let name = Archive::entry_name(index);
            let _ = writeln!(spec, "[[dex]]\nfile = '{name}'\nlocation = '{LOCATION}'");
            blobs.insert(name, dex::write(classes)?);
            if self.variant == Variant::External {
                spec += "external = true\n";
            }
            for (kind, slots) in self.bss_slots().into_iter().filter(|_| index == 0) {
                let _ = writeln!(spec, "bss_mappings.{kind} = '{kind}'");
                blobs.insert(kind.to_owned(), bss_mapping(&slots));
            }
            classes.iter().for_each(|class| self.add_class(&mut spec, class));
        }
        let read =
            |name: &str| blobs.get(name).map(Vec::as_slice).ok_or_else(|| "is absent".to_owned());
        Builder(Spec::parse(spec.as_bytes())?.model(b"Sample.odex", read)?).build()
    }

    fn top_of_spec(self) -> String {
        let mut spec = format!("version = {}\nisa = '{}'\n", self.version(), self.isa);
        spec.extend(self.filter().map(|filter| format!("keys.compiler-filter = '{filter}'\n")));
        let _ = writeln!(spec, "[elf]\npage_size = {}", self.layout.elf.page_size);
        if let Some(kinds_of_roots) = self.bss_slots().len().checked_sub(1) {
            let (methods, roots) = (2 * self.pointer_size(), 2 * 4 * kinds_of_roots);
            let strings = if self.layout.elf.marks_bss_strings { 2 * 4 } else { 0 };
            let _ = writeln!(
                spec,
                "bss = {{ methods = {methods}, roots = {}, strings = {strings} }}",
                roots - strings
            );
        }
        spec
    }

    fn add_class(self, spec: &mut String, class: &Class) {
        let Class { descriptor, status, methods } = class;
        let _ = writeln!(spec, "[[dex.class]]\nname = '{descriptor}'\nstatus = '{status}'");
        for method in methods {
            if let Some(code) = self.code_of(method) {
                let (name, code) = (&method.name, hex(&code));
                let _ = writeln!(
                    spec,
                    "[[dex.method]]\nname = '{descriptor}->{name}()I'\ncode = '{code}'"
                );
            }
        }
    }
}

/// What id `index` of this `kind` stands for.
pub(super) fn name_of_id(ids: &Ids<'_>, kind: &str, index: usize) -> String {
    match kind {
        "method" => format!("{}->{}()I", ids.methods[index].0, ids.methods[index].1),
        "type" => ids.types[index].to_owned(),
        _ => ids.strings[index].to_owned(),
    }
}

/// A count, and one entry: the last id with its slot. A high bit stands for each id before that.
fn bss_mapping(slots: &[(u32, u32)]) -> Vec<u8> {
    let Some((&(last, offset), earlier)) = slots.split_last() else { return vec![0; 4] };
    let packed = earlier.iter().fold(last, |packed, (id, _)| packed | 1 << (32 - (last - id)));
    [1, packed, offset].map(u32::to_le_bytes).concat()
}

pub(super) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
