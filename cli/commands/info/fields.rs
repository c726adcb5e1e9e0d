//! What `info` says about a file. The fields are those of its JSON.

use serde::Serialize;
use serde_json::{Map, Value};

use crate::commands::art::info::ImageInfo;

#[derive(Serialize)]
pub(super) struct Info {
    pub(super) kind: &'static str,
    pub(super) version: u16,
    pub(super) android: &'static str,
    pub(super) size: usize,
    #[serde(flatten)]
    pub(super) details: Details,
    pub(super) regions: Vec<RegionInfo>,
}

impl Info {
    pub(super) fn has_wrong_vdex(&self) -> bool {
        let Details::Oat(oat) = &self.details else { return false };
        oat.companions.iter().any(|it| it.kind == "vdex" && it.matches == Some(false))
    }
}

#[derive(Serialize)]
#[serde(untagged)]
pub(super) enum Details {
    Oat(Box<OatInfo>),
    Vdex { dex_files: Vec<DexInfo> },
    Image(Box<ImageInfo>),
    Dalvik { vm_build: u32, dependencies: Vec<String>, dex_files: Vec<DexInfo> },
}

#[derive(Serialize)]
pub(super) struct OatInfo {
    pub(super) layout_version: u16,
    pub(super) compression: Option<&'static str>,
    pub(super) isa: &'static str,
    pub(super) isa_features: u32,
    pub(super) is_boot: bool,
    pub(super) checksum: u32,
    pub(super) soname: String,
    pub(super) build_id: Option<String>,
    pub(super) data_address: u64,
    pub(super) executable_offset: u32,
    pub(super) image_patch_delta: Option<i32>,
    pub(super) boot_oat_checksum: Option<u32>,
    pub(super) boot_oat_address: Option<u32>,
    pub(super) trampolines: Map<String, Value>,
    pub(super) keys: Map<String, Value>,
    pub(super) compiled_methods: usize,
    /// `None` unless every DEX is at hand.
    pub(super) methods: Option<u64>,
    pub(super) dex_files: Vec<DexInfo>,
    pub(super) companions: Vec<CompanionInfo>,
}

#[derive(Serialize)]
pub(super) struct DexInfo {
    pub(super) location: Option<String>,
    pub(super) checksum: u32,
    pub(super) stored_in: &'static str,
    pub(super) format: Option<&'static str>,
    pub(super) classes: Option<u32>,
    pub(super) methods: Option<u64>,
    /// These two are only known to an OAT file.
    pub(super) has_lookup_table: Option<bool>,
    pub(super) bss_mappings: Option<Map<String, Value>>,
}

#[derive(Serialize, PartialEq)]
pub(super) struct CompanionInfo {
    pub(super) kind: &'static str,
    pub(super) path: Option<String>,
    /// `None` if it is absent.
    pub(super) matches: Option<bool>,
    pub(super) detail: Option<String>,
}

#[derive(Serialize)]
pub(super) struct RegionInfo {
    pub(super) name: String,
    pub(super) offset: usize,
    pub(super) size: usize,
}
