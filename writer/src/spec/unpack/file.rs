//! The steps of unpacking, with those for the top of the spec, the keys and the header.

use oattool_reader::internal::layout::HeaderField;
use oattool_reader::internal::parallel;

use super::out::Unpacked;
use super::{dex, elf};
use crate::blueprint::wrapper::BuildId;
use crate::blueprint::{Blueprint, VdexSource, lossy};
use crate::contents::Contents;
use crate::emit::{self, Sums};
use crate::error::Result;
use crate::spec::schema::{BEFORE_TEXT, VENDOR_TABLES};
use crate::spec::source::FORMAT;
use crate::spec::values::bytes_to_toml;
use crate::vdex;
use crate::warning::Warnings;

/// The spec of `blueprint`, which is written with these `sums`.
pub(super) fn unpack<'m>(blueprint: &'m Blueprint<'m>, sums: Sums) -> Result<Unpacked<'m>> {
    let vdex = vdex::emit(blueprint)?;
    let (foreign_sums, dex_tables) = parallel::both(
        blueprint.text.size(),
        || (foreign_build_id(blueprint, sums), foreign_checksum(blueprint, sums)),
        || dex_tables(blueprint),
    );
    let (foreign_build_id, foreign_checksum) = (foreign_sums.0?, foreign_sums.1?);
    let computed = elf::Computed { foreign_build_id, dex_size: vdex.own_reserved_size as u32 };
    // In TOML, the fields of the top level must come before any table.
    let mut writer = Writer { blueprint, out: Unpacked::empty() };
    writer.write_identity(foreign_checksum);
    writer.write_text();
    writer.write_vdex(vdex.contents);
    writer.write_oddities();
    writer.write_keys();
    writer.write_header();
    writer.write_pins();
    elf::write(blueprint, &computed, &mut writer.out);
    writer.write_unknown_bytes();
    writer.out.append(dex_tables?);
    Ok(writer.out)
}

fn dex_tables<'m>(blueprint: &'m Blueprint<'m>) -> Result<Unpacked<'m>> {
    let mut tables = Unpacked::empty();
    for index in 0..blueprint.records.len() {
        dex::write(blueprint, index, &mut tables)?;
    }
    Ok(tables)
}

/// The checksum, if it is kept and is not what the contents give.
fn foreign_checksum(blueprint: &Blueprint<'_>, sums: Sums) -> Result<Option<u32>> {
    let computed = emit::fresh_checksum(blueprint)?;
    Ok(sums.kept_checksum.filter(|&kept| kept != computed))
}

/// The same for the build ID.
fn foreign_build_id(blueprint: &Blueprint<'_>, sums: Sums) -> Result<Option<[u8; 20]>> {
    let BuildId::Stored(stored) = sums.build_id else { return Ok(None) };
    let fresh =
        emit::emit(blueprint, Sums { build_id: BuildId::Computed, ..sums }, Warnings::default())?;
    Ok((fresh.build_id() != Some(&stored[..])).then_some(stored))
}

struct Writer<'m> {
    blueprint: &'m Blueprint<'m>,
    out: Unpacked<'m>,
}

impl<'m> Writer<'m> {
    fn write_identity(&mut self, foreign_checksum: Option<u32>) {
        let (blueprint, out) = (self.blueprint, &mut self.out);
        out.line("# `oattool build oat.toml -o OUT` makes an OAT file from this folder.");
        out.field("format", FORMAT);
        out.field("version", blueprint.version);
        if blueprint.layout.version != blueprint.version {
            out.field("layout", blueprint.layout.version);
        }
        out.quoted("isa", blueprint.isa);
        if blueprint.layout.header.contains(&HeaderField::IsaFeatures) {
            out.hex("isa_features", blueprint.header.isa_features);
        }
        if let Some(checksum) = foreign_checksum {
            let comment = "# Not what the contents give. Remove it to have it computed.";
            out.field("checksum", format_args!("{checksum:#010x} {comment}"));
        }
    }

    /// The headers in the code count as if the maps ended where it starts.
    fn write_text(&mut self) {
        let text = &self.blueprint.text;
        let code = emit::text::emit(self.blueprint, text.maps_size(), false).contents;
        self.out.file_unless_empty("text", "text.bin", code);
        self.out.file_unless_empty("maps", "maps.bin", text.maps());
    }

    fn write_vdex(&mut self, contents: Option<Contents<'m>>) {
        match (&self.blueprint.vdex, contents) {
            (VdexSource::Stored { .. }, Some(contents)) => {
                self.out.file("vdex", "original.vdex", contents);
            }
            (VdexSource::Absent, _) if self.blueprint.layout.vdex.is_some() => {
                self.out.field("vdex", false);
            }
            _ => {}
        }
    }

    /// What only some real files have.
    fn write_oddities(&mut self) {
        let (blueprint, out) = (self.blueprint, &mut self.out);
        for (name, place) in VENDOR_TABLES {
            if blueprint.vendor_tables == Some(place) {
                out.quoted("vendor_tables", name);
            }
        }
        if let Some(all) = &blueprint.bcp_mappings {
            out.line("boot_class_path = [ # The bss mappings for each of its DEX files.");
            for (index, mappings) in all.iter().enumerate() {
                let files = out.bss_files(blueprint.layout, format_args!("boot{index}"), mappings);
                out.line(format_args!("  {files},"));
            }
            out.line("]");
        }
    }

    /// As a table if loading that gives the same keys in the same order, and else as a list.
    fn write_keys(&mut self) {
        let (keys, out) = (&self.blueprint.keys, &mut self.out);
        out.field("default_keys", false);
        let is_sorted = keys.is_sorted_by(|(first, _), (second, _)| first < second);
        if is_sorted && keys.iter().all(|(key, _)| needs_no_quotes(key)) {
            out.line("\n[keys]");
            for (key, value) in keys {
                out.field(lossy(key), bytes_to_toml(value));
            }
        } else {
            out.line("key_list = [");
            for (key, value) in keys {
                out.line(format_args!("  [{}, {}],", bytes_to_toml(key), bytes_to_toml(value)));
            }
            out.line("]");
        }
    }

    fn write_header(&mut self) {
        let (Blueprint { header, layout, .. }, out) = (self.blueprint, &mut self.out);
        if layout.header.contains(&HeaderField::BootChecksum) {
            out.line("\n[header]");
            if layout.header.contains(&HeaderField::PatchDelta) {
                out.field("image_patch_delta", header.patch_delta);
            }
            out.hex("boot_oat_checksum", header.boot_checksum);
            out.hex("boot_oat_address", header.boot_address);
        }
        if !header.trampolines.is_empty() {
            out.line("\n[header.trampolines] # Places in text.bin.");
            for &(name, entry) in &header.trampolines {
                out.hex(name, entry);
            }
        }
    }

    fn write_pins(&mut self) {
        let Some(pinned) = self.blueprint.boot else { return };
        let comment = "# The boot image points here, so an edit that needs more room is refused.";
        self.out.line(format_args!("\n[boot] {comment}"));
        self.out.hex("pinned_text", pinned.text.get() as u64);
        if let Some(maps) = pinned.maps {
            self.out.hex("pinned_maps", maps.get() as u64);
        }
    }

    fn write_unknown_bytes(&mut self) {
        for (number, unknown) in self.blueprint.unknown.iter().enumerate() {
            let (before, index) = match unknown.before {
                Some((part, index)) => (part.name(), index),
                None => (BEFORE_TEXT, 0),
            };
            self.out.line("\n[[unknown]]");
            self.out.quoted("before", before);
            self.out.field("index", index);
            let contents = Contents::of(&*unknown.bytes);
            self.out.file("file", format_args!("unknown{number}.bin"), contents);
        }
    }
}

/// Whether TOML takes `key` as it is.
fn needs_no_quotes(key: &[u8]) -> bool {
    !key.is_empty() && key.iter().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(byte))
}
