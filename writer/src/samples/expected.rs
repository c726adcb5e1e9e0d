//! What a right parser finds in a sample. It follows from what the sample was asked to have, and no
//! reader has a part in it.

use std::collections::BTreeMap;

use oattool_reader::{Archive, ClassKind};
use serde::Serialize;

use super::classes::{self, Class};
use super::dex::{self, Ids};
use super::sample::{LOCATION, Sample, Variant, hex, name_of_id};
use crate::error::Result;

/// The entry of a sample in a manifest. It is made to be serialized.
#[derive(Clone, Debug, Serialize)]
pub struct Expected {
    oat: String,
    vdex: Option<String>,
    apk: String,
    version: u16,
    vdex_version: Option<u16>,
    android: &'static str,
    isa: &'static str,
    defect: Option<NamedDefect>,
    #[serde(flatten)]
    contents: Option<Contents>,
}

#[derive(Clone, Debug, Serialize)]
struct NamedDefect {
    name: &'static str,
    description: &'static str,
    check: &'static str,
}

#[derive(Clone, Debug, Serialize)]
struct Contents {
    keys: BTreeMap<&'static str, &'static str>,
    dex_files: Vec<DexFile>,
}

#[derive(Clone, Debug, Serialize)]
struct DexFile {
    location: String,
    checksum: u32,
    size: usize,
    stored_in: &'static str,
    has_lookup_table: bool,
    bss_slots: Vec<Slot>,
    classes: Vec<ExpectedClass>,
}

#[derive(Clone, Debug, Serialize)]
struct Slot {
    kind: &'static str,
    index: u32,
    name: String,
    offset: u32,
}

#[derive(Clone, Debug, Serialize)]
struct ExpectedClass {
    name: &'static str,
    status: &'static str,
    status_value: Option<i16>,
    #[serde(rename = "type")]
    kind: Option<&'static str>,
    methods: Vec<Method>,
}

#[derive(Clone, Debug, Serialize)]
struct Method {
    name: String,
    code: Option<String>,
}

impl Sample {
    /// What a right parser finds in it, or the defect that it must notice.
    pub fn expected(self) -> Result<Expected> {
        let vdex_version = self.layout.vdex.map(|vdex| vdex.version);
        let defect = self.defect().map(|defect| NamedDefect {
            name: defect.name(),
            description: defect.description(),
            check: defect.check().name(),
        });
        Ok(Expected {
            oat: self.path("odex"),
            vdex: vdex_version.map(|_| self.path("vdex")),
            apk: self.path("apk"),
            version: self.version(),
            vdex_version,
            android: self.layout.release,
            isa: self.isa.name(),
            contents: defect.is_none().then(|| self.contents()).transpose()?,
            defect,
        })
    }

    fn contents(self) -> Result<Contents> {
        let mut keys = BTreeMap::from_iter(self.layout.default_keys.iter().copied());
        keys.extend(self.filter().map(|filter| ("compiler-filter", filter)));
        let all = classes::dex_files();
        let dex_files =
            all.iter().enumerate().map(|(index, classes)| self.dex_file(index, classes));
        Ok(Contents { keys, dex_files: dex_files.collect::<Result<_>>()? })
    }

    fn dex_file(self, index: usize, classes: &[Class]) -> Result<DexFile> {
        let (bytes, separator) = (dex::write(classes)?, char::from(self.layout.multidex_separator));
        Ok(DexFile {
            location: match index {
                0 => LOCATION.to_owned(),
                _ => format!("{LOCATION}{separator}{}", Archive::entry_name(index)),
            },
            checksum: crc32fast::hash(&bytes),
            size: bytes.len(),
            stored_in: match (self.variant, self.layout.vdex) {
                (Variant::External, _) => "apk",
                (_, Some(_)) => "vdex",
                (_, None) => "oat",
            },
            has_lookup_table: self.layout.has_lookup_tables(),
            bss_slots: if index == 0 { self.slots(&Ids::of(classes)) } else { Vec::new() },
            classes: classes.iter().map(|class| self.class(class)).collect(),
        })
    }

    fn slots(self, ids: &Ids<'_>) -> Vec<Slot> {
        let mut all = Vec::new();
        for (kind, slots) in self.bss_slots() {
            for (index, offset) in slots {
                all.push(Slot { kind, index, name: name_of_id(ids, kind, index as usize), offset });
            }
        }
        all
    }

    fn class(self, class: &Class) -> ExpectedClass {
        let method = |method: &classes::Method| Method {
            name: format!("{}->{}()I", class.descriptor, method.name),
            code: self.code_of(method).map(|code| hex(&code)),
        };
        let methods: Vec<_> = class.methods.iter().map(method).collect();
        let kind = match methods.iter().filter(|method| method.code.is_some()).count() {
            0 => ClassKind::NoneCompiled,
            count if count == methods.len() => ClassKind::AllCompiled,
            _ => ClassKind::SomeCompiled,
        };
        ExpectedClass {
            name: class.descriptor,
            status: class.status,
            status_value: self.layout.status_value(class.status),
            kind: self.layout.has_class_types().then(|| kind.name()),
            methods,
        }
    }
}
