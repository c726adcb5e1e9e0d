//! The fields of a spec. `docs/spec.md` describes each.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::Spanned;

use super::values::{Bytes, Hex, MachineCode, Number, Switch};
use crate::blueprint::VendorTables;

/// The values of `vendor_tables`.
pub(super) const VENDOR_TABLES: [(&str, VendorTables); 2] =
    [("together", VendorTables::Together), ("each-before-its-dex", VendorTables::EachBeforeItsDex)];
/// What `before` says for bytes that end .rodata.
pub(super) const BEFORE_TEXT: &str = "text";

pub(super) type Path = Spanned<String>;
/// Paths by kind of .bss slot.
pub(super) type Mappings = BTreeMap<String, Path>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct File {
    /// Checked before the rest is read.
    #[serde(rename = "format")]
    pub(super) _format: Option<u32>,
    /// Required, like `isa`, unless the model is made for a device.
    pub(super) version: Option<Spanned<Number>>,
    pub(super) layout: Option<Spanned<Number>>,
    pub(super) isa: Option<Spanned<String>>,
    pub(super) isa_features: Option<Spanned<u32>>,
    pub(super) checksum: Option<u32>,
    pub(super) text: Option<Path>,
    pub(super) maps: Option<Path>,
    pub(super) vdex: Option<Spanned<Switch>>,
    pub(super) vendor_tables: Option<Spanned<String>>,
    pub(super) default_keys: Option<bool>,
    #[serde(default)]
    pub(super) key_list: Vec<Spanned<(Bytes, Bytes)>>,
    #[serde(default)]
    pub(super) keys: BTreeMap<String, Spanned<Bytes>>,
    pub(super) boot_class_path: Option<Spanned<Vec<Mappings>>>,
    #[serde(default)]
    pub(super) header: Header,
    pub(super) boot: Option<Spanned<Boot>>,
    pub(super) elf: Option<Spanned<Elf>>,
    #[serde(default)]
    pub(super) unknown: Vec<Unknown>,
    #[serde(default)]
    pub(super) dex: Vec<Spanned<Dex>>,
}

#[derive(Deserialize, Default)]
#[serde(deny_unknown_fields)]
pub(super) struct Header {
    pub(super) image_patch_delta: Option<Spanned<i32>>,
    pub(super) boot_oat_checksum: Option<Spanned<u32>>,
    pub(super) boot_oat_address: Option<Spanned<u32>>,
    #[serde(default)]
    pub(super) trampolines: BTreeMap<String, Spanned<u32>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Boot {
    pub(super) pinned_text: u32,
    pub(super) pinned_maps: Option<u32>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Elf {
    pub(super) soname: Option<Bytes>,
    pub(super) bits: Option<Spanned<u8>>,
    pub(super) flags: Option<u32>,
    pub(super) page_size: Option<u32>,
    pub(super) base_address: Option<u64>,
    #[serde(default)]
    pub(super) dex2oat_quirks: bool,
    pub(super) symbol_sizes: Option<bool>,
    pub(super) build_id: Option<Spanned<Switch>>,
    pub(super) rel_ro: Option<Path>,
    pub(super) app_image_offset: Option<u32>,
    pub(super) bss: Option<Bss>,
    pub(super) dex_size: Option<u32>,
    pub(super) debug_info_for: Option<Addresses>,
    pub(super) names_slack: Option<Hex>,
    pub(super) trailer: Option<Path>,
    #[serde(default)]
    pub(super) section: Vec<Spanned<Section>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Bss {
    #[serde(default)]
    pub(super) arrays: u32,
    #[serde(default)]
    pub(super) methods: u32,
    #[serde(default)]
    pub(super) roots: u32,
    #[serde(default)]
    pub(super) strings: u32,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Addresses {
    pub(super) text: u64,
    pub(super) dex: Option<u64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Section {
    pub(super) name: Bytes,
    #[serde(rename = "type")]
    pub(super) kind: Option<u32>,
    #[serde(default)]
    pub(super) flags: u64,
    pub(super) link: Option<Bytes>,
    #[serde(default)]
    pub(super) info: u32,
    pub(super) alignment: Option<u64>,
    #[serde(default)]
    pub(super) entry_size: u64,
    pub(super) file: Option<Path>,
    pub(super) slack: Option<Path>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Unknown {
    pub(super) before: Spanned<String>,
    #[serde(default)]
    pub(super) index: usize,
    pub(super) file: Path,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Dex {
    pub(super) file: Option<Path>,
    pub(super) location: Option<Bytes>,
    pub(super) checksum: Option<u32>,
    pub(super) magic: Option<Spanned<Hex>>,
    pub(super) sha1: Option<Spanned<Hex>>,
    pub(super) external: Option<Spanned<bool>>,
    pub(super) vdex_offset: Option<Spanned<u32>>,
    pub(super) lookup_table: Option<Spanned<Switch>>,
    pub(super) lookup_table_offset: Option<Spanned<u32>>,
    pub(super) layout_sections: Option<Spanned<Switch>>,
    pub(super) vendor_table: Option<Path>,
    #[serde(default)]
    pub(super) bss_mappings: Mappings,
    pub(super) classes: Option<Spanned<Vec<Spanned<String>>>>,
    #[serde(default)]
    pub(super) class: Vec<Class>,
    #[serde(default)]
    pub(super) method: Vec<Spanned<Method>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Class {
    pub(super) name: Spanned<String>,
    pub(super) status: Spanned<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Method {
    pub(super) name: Spanned<String>,
    pub(super) code: Option<Spanned<MachineCode>>,
    pub(super) code_file: Option<Path>,
    pub(super) redirect: Option<Spanned<String>>,
    #[serde(default)]
    pub(super) clear: bool,
    #[serde(default)]
    pub(super) frame_size: u32,
    #[serde(default)]
    pub(super) core_spill_mask: u32,
    #[serde(default)]
    pub(super) fp_spill_mask: u32,
}
