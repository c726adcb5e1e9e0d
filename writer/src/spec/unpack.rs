//! From a model to a spec and its blobs. Whatever loading would get right by itself is left out.

use std::fmt::{Display, Write};

use oattool_dex::decode_mutf8;
use oattool_reader::internal::layout::{HeaderField, RecordField};
use oattool_reader::{ClassId, Vdex};

use super::load_dex::record_from_vdex;
use super::loader::{BEFORE_TEXT, VENDOR_TABLES};
use super::rows;
use super::source::FORMAT;
use super::values::{as_plain_text, bytes_to_toml, hex_to_toml};
use crate::blueprint::wrapper::{BuildId, Wrapper};
use crate::blueprint::{Blueprint, BssMappings, DexPlace, Lookup, Record, VdexSource};
use crate::contents::Contents;
use crate::edit::Model;
use crate::emit::{self, Sums};
use crate::error::Result;

/// A spec with the files that it names.
#[derive(Debug)]
pub struct Unpacked<'m> {
    spec: String,
    files: Vec<(String, Contents<'m>)>,
}

impl<'m> Unpacked<'m> {
    /// The text of `oat.toml`.
    pub fn spec(&self) -> &str {
        &self.spec
    }

    /// The name and contents of each file that goes beside it. Names are plain ASCII, without a
    /// folder, and never come from the input.
    pub fn files(&self) -> impl Iterator<Item = (&str, &Contents<'m>)> {
        self.files.iter().map(|(name, contents)| (name.as_str(), contents))
    }
}

/// # Unpacking
impl Model<'_> {
    /// A spec from which [`Spec::model`](crate::Spec::model) makes a model of the same bytes.
    pub fn unpack(&self) -> Result<Unpacked<'_>> {
        let mut writer = Writer {
            blueprint: &self.blueprint,
            out: Unpacked { spec: String::new(), files: Vec::new() },
        };
        writer.write(self.sums())?;
        Ok(writer.out)
    }
}

struct Writer<'m> {
    blueprint: &'m Blueprint<'m>,
    out: Unpacked<'m>,
}

impl<'m> Writer<'m> {
    fn write(&mut self, sums: Sums) -> Result<()> {
        let blueprint = self.blueprint;
        let (checksum, build_id) = self.uncomputable(sums)?;
        self.line("# `oattool build oat.toml -o OUT` makes an OAT file from this folder.");
        self.field("format", FORMAT);
        self.field("version", blueprint.version);
        if blueprint.layout.version != blueprint.version {
            self.field("layout", blueprint.layout.version);
        }
        self.field("isa", format_args!("\"{}\"", blueprint.isa));
        if blueprint.layout.header.contains(&HeaderField::IsaFeatures) {
            self.hex("isa_features", blueprint.header.isa_features);
        }
        if let Some(checksum) = checksum {
            self.field(
                "checksum",
                format_args!(
                    "{checksum:#010x} # Not what the contents give. Remove it to have it computed."
                ),
            );
        }
        self.blob_unless_empty(
            "text",
            "text.bin",
            emit::text::emit(blueprint, blueprint.text.maps_size(), false).contents,
        );
        self.blob_unless_empty("maps", "maps.bin", blueprint.text.maps());
        let vdex = crate::vdex::emit(blueprint)?;
        let default_dex_size = vdex.own_reserved_size;
        match (&blueprint.vdex, vdex.contents) {
            (VdexSource::Stored { .. }, Some(contents)) => {
                self.blob("vdex", "original.vdex", contents)
            }
            (VdexSource::Absent, _) if blueprint.layout.vdex.is_some() => self.field("vdex", false),
            _ => {}
        }
        if let Some((name, _)) =
            VENDOR_TABLES.iter().find(|known| Some(known.1) == blueprint.vendor_tables)
        {
            self.field("vendor_tables", format_args!("\"{name}\""));
        }
        self.write_boot_class_path();
        self.write_keys();
        self.write_header();
        self.write_elf(build_id, default_dex_size);
        for (number, unknown) in blueprint.unknown.iter().enumerate() {
            self.line("\n[[unknown]]");
            self.field(
                "before",
                format_args!("\"{}\"", unknown.before.map_or(BEFORE_TEXT, |(part, _)| part.name())),
            );
            self.field("index", unknown.before.map_or(0, |(_, index)| index));
            self.blob("file", format_args!("unknown{number}.bin"), Contents::of(&*unknown.bytes));
        }
        (0..blueprint.records.len()).try_for_each(|index| self.write_record(index))
    }

    /// The checksum and the build ID, where they are kept and are not what the contents give.
    fn uncomputable(&self, sums: Sums) -> Result<(Option<u32>, Option<[u8; 20]>)> {
        let computed = emit::fresh_checksum(self.blueprint)?;
        let checksum = sums.kept_checksum.filter(|&kept| kept != computed);
        let BuildId::Stored(stored) = sums.build_id else {
            return Ok((checksum, None));
        };
        let sums = Sums { build_id: BuildId::Computed, ..sums };
        let fresh = emit::emit(self.blueprint, sums, Vec::new())?;
        Ok((checksum, (fresh.build_id() != Some(&stored[..])).then_some(stored)))
    }

    fn write_boot_class_path(&mut self) {
        let Some(all) = &self.blueprint.bcp_mappings else {
            return;
        };
        self.line("boot_class_path = [ # The bss mappings for each of its DEX files.");
        for (index, mappings) in all.iter().enumerate() {
            let table = self.mappings(&format!("boot{index}"), mappings);
            self.line(format_args!("  {table},"));
        }
        self.line("]");
    }

    fn write_keys(&mut self) {
        let keys = &self.blueprint.keys;
        self.field("default_keys", false);
        let is_bare = |key: &[u8]| {
            !key.is_empty()
                && key.iter().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(byte))
        };
        let is_table =
            keys.is_sorted_by(|a, b| a.0 < b.0) && keys.iter().all(|(key, _)| is_bare(key));
        self.line(if is_table { "\n[keys]" } else { "key_list = [" });
        for (key, value) in keys {
            match is_table {
                true => self.field(String::from_utf8_lossy(key), bytes_to_toml(value)),
                false => {
                    self.line(format_args!("  [{}, {}],", bytes_to_toml(key), bytes_to_toml(value)))
                }
            }
        }
        if !is_table {
            self.line("]");
        }
    }

    fn write_header(&mut self) {
        let Blueprint { header, layout, boot, .. } = self.blueprint;
        if layout.header.contains(&HeaderField::BootChecksum) {
            self.line("\n[header]");
            if layout.header.contains(&HeaderField::PatchDelta) {
                self.field("image_patch_delta", header.patch_delta);
            }
            self.hex("boot_oat_checksum", header.boot_checksum);
            self.hex("boot_oat_address", header.boot_address);
        }
        if !header.trampolines.is_empty() {
            self.line("\n[header.trampolines] # Places in text.bin.");
            header.trampolines.iter().for_each(|&(name, entry)| self.hex(name, entry));
        }
        if let Some(pinned) = boot {
            self.line("\n[boot] # The boot image points here, so an edit that needs more room is refused.");
            self.hex("pinned_text", pinned.text.get() as u64);
            pinned.maps.into_iter().for_each(|maps| self.hex("pinned_maps", maps.get() as u64));
        }
    }

    fn write_elf(&mut self, build_id: Option<[u8; 20]>, default_dex_size: usize) {
        let (wrapper, default) =
            (&self.blueprint.wrapper, Wrapper::new(self.blueprint.layout, self.blueprint.isa));
        self.line("\n[elf]");
        self.field("soname", bytes_to_toml(&wrapper.soname));
        if wrapper.is_64 != default.is_64 {
            self.field("bits", if wrapper.is_64 { 64 } else { 32 });
        }
        let numbers = [
            ("flags", wrapper.flags.into(), default.flags.into()),
            ("page_size", wrapper.page_size as u64, default.page_size as u64),
            ("base_address", wrapper.base_address, 0),
            (
                "dex_size",
                wrapper.dex_size.map_or(default_dex_size as u64, u64::from),
                default_dex_size as u64,
            ),
        ];
        numbers
            .into_iter()
            .filter(|(_, value, default)| value != default)
            .for_each(|(name, value, _)| self.hex(name, value));
        if wrapper.has_quirks {
            self.field("dex2oat_quirks", true);
        }
        match build_id {
            Some(id) => self.field("build_id", hex_to_toml(&id)),
            None if (wrapper.build_id == BuildId::None) != (default.build_id == BuildId::None) => {
                self.field("build_id", wrapper.build_id != BuildId::None);
            }
            None => {}
        }
        if let Some(data) = &wrapper.rel_ro {
            self.blob("rel_ro", "rel-ro.bin", Contents::of(&**data));
        }
        wrapper
            .app_image_offset
            .into_iter()
            .for_each(|offset| self.hex("app_image_offset", offset));
        if let Some(bss) = wrapper.bss {
            let (methods, roots) = (bss.roots - bss.methods, bss.size - bss.roots);
            self.field(
                "bss",
                format_args!(
                    "{{ arrays = {}, methods = {methods}, roots = {roots} }}",
                    bss.methods
                ),
            );
        }
        if let Some(addresses) = wrapper.debug_addresses.filter(|_| wrapper.has_debug_sections()) {
            let dex = addresses.dex.map(|dex| format!(", dex = {dex}")).unwrap_or_default();
            self.field(
                "debug_info_for",
                format_args!("{{ text = {}{dex} }} # It is shifted if these move.", addresses.text),
            );
        }
        if !wrapper.names_slack.is_empty() {
            self.field("names_slack", hex_to_toml(&wrapper.names_slack));
        }
        self.blob_unless_empty("trailer", "trailer.bin", Contents::of(&*wrapper.trailer));

        for (number, section) in wrapper.sections.iter().enumerate() {
            self.line("\n[[elf.section]]");
            self.field("name", bytes_to_toml(&section.name));
            section.link.iter().for_each(|link| self.field("link", bytes_to_toml(link)));
            let numbers = [
                ("type", section.kind.into(), 1),
                ("flags", section.flags, 0),
                ("info", section.info.into(), 0),
                ("alignment", section.alignment, 1),
                ("entry_size", section.entry_size, 0),
            ];
            numbers
                .into_iter()
                .filter(|(_, value, default)| value != default)
                .for_each(|(name, value, _)| self.hex(name, value));
            self.blob_unless_empty(
                "file",
                format_args!("section{number}.bin"),
                Contents::of(&*section.data),
            );
            self.blob_unless_empty(
                "slack",
                format_args!("section{number}-slack.bin"),
                Contents::of(&*section.slack),
            );
        }
    }

    fn write_record(&mut self, index: usize) -> Result<()> {
        let (blueprint, record) = (self.blueprint, &self.blueprint.records[index]);
        self.line("\n[[dex]]");
        let default = self.write_dex_place(index)?;
        self.field("location", bytes_to_toml(&record.location));
        if record.checksum != default.checksum {
            self.field("checksum", format_args!("{:#010x}", record.checksum));
        }
        if blueprint.layout.record.contains(&RecordField::Signature)
            && (record.magic, record.signature) != (default.magic, default.signature)
        {
            self.field("magic", hex_to_toml(&record.magic));
            self.field("sha1", hex_to_toml(&record.signature));
        }
        match (&record.lookup, &default.lookup) {
            (Lookup::None, Lookup::None) => {}
            (Lookup::None, _) => self.field("lookup_table", false),
            (Lookup::Held(table), Lookup::Held(default)) if table == default => {}
            (Lookup::Held(table), _) => self.blob(
                "lookup_table",
                format_args!("dex{index}-lookup.bin"),
                Contents::of(&**table),
            ),
            (Lookup::InVdex(offset), Lookup::InVdex(default)) if offset == default => {}
            (Lookup::InVdex(offset), _) => self.field("lookup_table_offset", offset),
        }
        match &record.layout_sections {
            sections if *sections == default.layout_sections => {}
            Some(sections) => self.blob(
                "layout_sections",
                format_args!("dex{index}-layout.bin"),
                Contents::of(&**sections),
            ),
            None => self.field("layout_sections", false),
        }
        if let Some(table) = &record.vendor_table {
            self.blob(
                "vendor_table",
                format_args!("dex{index}-vendor.bin"),
                Contents::of(&**table),
            );
        }
        if record.bss_mappings.iter().any(Option::is_some) {
            let table = self.mappings(&format!("dex{index}"), &record.bss_mappings);
            self.field("bss_mappings", table);
        }
        self.write_classes(index);
        Ok(())
    }

    /// Gives the record that loading would make from what is written here.
    fn write_dex_place(&mut self, index: usize) -> Result<Record<'m>> {
        let (blueprint, record) = (self.blueprint, &self.blueprint.records[index]);
        if let DexPlace::Held(dex) = &record.dex {
            self.blob("file", format_args!("dex{index}.dex"), Contents::of(&**dex));
            let status = blueprint.status_value("verified")?;
            return Record::of_dex(
                blueprint.layout,
                (**dex).into(),
                (*record.location).into(),
                status,
            );
        }
        let vdex = if let VdexSource::Stored { bytes, .. } = &blueprint.vdex {
            Some(Vdex::parse(bytes)?)
        } else {
            None
        };
        let mut default =
            record_from_vdex(blueprint.layout, index, &record.location, vdex.as_ref())?;
        match (&record.dex, &default.dex) {
            (DexPlace::InVdex(offset), DexPlace::InVdex(default)) if offset == default => {}
            (DexPlace::InVdex(offset), _) => self.field("vdex_offset", offset),
            _ => self.field("external", true),
        }
        if vdex.is_some() {
            // The VDEX is written with the records' checksums.
            default.checksum = record.checksum;
        }
        Ok(default)
    }

    fn write_classes(&mut self, index: usize) {
        let blueprint = self.blueprint;
        self.line(
            "classes = [ # The status, then for each method its place in text.bin, \
             or - for no code.",
        );
        for (class, position) in blueprint.records[index].classes.iter().zip(0..) {
            let id = ClassId::new(index as u32, position);
            let definition = blueprint.dex_class(id);
            let out = &mut self.out.spec;
            out.push_str("  \"");
            rows::write(
                blueprint,
                class,
                definition.as_ref().and_then(|class| class.method_count().ok()),
                out,
            );
            let _ = write!(out, "\", # {id}");
            let name = definition
                .and_then(|class| class.descriptor().ok())
                .filter(|name| name.len() < 1000)
                .map(decode_mutf8);
            if let Some(name) = name.filter(|name| as_plain_text(name.as_bytes()).is_some()) {
                out.extend([" ", &name]);
            }
            out.push('\n');
        }
        self.line("]");
    }

    /// An inline table of the files that these mappings are written to.
    fn mappings(&mut self, owner: &str, mappings: &'m BssMappings<'m>) -> String {
        let mut fields = Vec::new();
        for (kind, mapping) in self.blueprint.layout.bss_kinds().iter().zip(mappings) {
            if let Some(mapping) = mapping {
                let name = format!("{owner}-bss-{kind}.bin");
                fields.push(format!(" {kind} = \"{name}\""));
                self.out.files.push((name, Contents::of(&**mapping)));
            }
        }
        if fields.is_empty() { "{}".to_owned() } else { format!("{{{} }}", fields.join(",")) }
    }

    fn line(&mut self, text: impl Display) {
        let _ = writeln!(self.out.spec, "{text}");
    }

    fn field(&mut self, name: impl Display, value: impl Display) {
        self.line(format_args!("{name} = {value}"));
    }

    fn hex(&mut self, name: &str, value: impl Into<u64>) {
        self.field(name, format_args!("{:#x}", value.into()));
    }

    fn blob(&mut self, field: &str, name: impl Display, contents: Contents<'m>) {
        self.field(field, format_args!("\"{name}\""));
        self.out.files.push((name.to_string(), contents));
    }

    fn blob_unless_empty(&mut self, field: &str, name: impl Display, contents: Contents<'m>) {
        if contents.size() > 0 {
            self.blob(field, name, contents);
        }
    }
}
