//! The `[[dex]]` table of each record.

use std::fmt::Write;

use oattool_dex::decode_mutf8;
use oattool_reader::internal::layout::RecordField;
use oattool_reader::{ClassId, Vdex};

use super::out::Unpacked;
use crate::blueprint::{Blueprint, DexPlace, Lookup, Record, VdexSource};
use crate::contents::Contents;
use crate::error::Result;
use crate::spec::defaults::record_from_vdex;
use crate::spec::rows;
use crate::spec::values::{as_plain_text, bytes_to_toml, hex_to_toml};

/// A class name that is longer is left out of the comment on its row.
const LONGEST_COMMENT: usize = 999;

/// Writes the table of record `index`.
pub(super) fn write<'m>(
    blueprint: &'m Blueprint<'m>,
    index: usize,
    out: &mut Unpacked<'m>,
) -> Result<()> {
    let (record, default) = (&blueprint.records[index], default_record(blueprint, index)?);
    out.line("\n[[dex]]");
    let mut table = Table { blueprint, index, record, default, out };
    table.write_dex_place();
    table.write_identity();
    table.write_lookup_table();
    table.write_other_tables();
    table.write_classes();
    Ok(())
}

/// The record that loading would make from nothing but its DEX and its location.
fn default_record<'m>(blueprint: &'m Blueprint<'m>, index: usize) -> Result<Record<'m>> {
    let (layout, record) = (blueprint.layout, &blueprint.records[index]);
    if let DexPlace::Held(dex) = &record.dex {
        let status = blueprint.status_value("verified")?;
        return Record::of_dex(layout, (**dex).into(), (*record.location).into(), status);
    }
    let VdexSource::Stored { bytes, .. } = &blueprint.vdex else {
        return record_from_vdex(layout, index, &record.location, None);
    };
    let default = record_from_vdex(layout, index, &record.location, Some(&Vdex::parse(bytes)?))?;
    // The VDEX is written with the records' checksums.
    Ok(Record { checksum: record.checksum, ..default })
}

struct Table<'o, 'm> {
    blueprint: &'m Blueprint<'m>,
    index: usize,
    record: &'m Record<'m>,
    default: Record<'m>,
    out: &'o mut Unpacked<'m>,
}

impl<'m> Table<'_, 'm> {
    fn write_dex_place(&mut self) {
        match (&self.record.dex, &self.default.dex) {
            (DexPlace::Held(dex), _) => self.file("file", ".dex", dex),
            (DexPlace::InVdex(offset), DexPlace::InVdex(default)) if offset == default => {}
            (DexPlace::InVdex(offset), _) => self.out.field("vdex_offset", offset),
            (DexPlace::InArchive, _) => self.out.field("external", true),
        }
    }

    fn write_identity(&mut self) {
        let (record, default) = (self.record, &self.default);
        self.out.field("location", bytes_to_toml(&record.location));
        if record.checksum != default.checksum {
            self.out.field("checksum", format_args!("{:#010x}", record.checksum));
        }
        let is_default = record.magic == default.magic && record.signature == default.signature;
        if self.blueprint.layout.record.contains(&RecordField::Signature) && !is_default {
            self.out.field("magic", hex_to_toml(&record.magic));
            self.out.field("sha1", hex_to_toml(&record.signature));
        }
    }

    fn write_lookup_table(&mut self) {
        match &self.record.lookup {
            same if *same == self.default.lookup => {}
            Lookup::None => self.out.field("lookup_table", false),
            Lookup::Held(table) => self.file("lookup_table", "-lookup.bin", table),
            Lookup::InVdex(offset) => self.out.field("lookup_table_offset", offset),
        }
    }

    fn write_other_tables(&mut self) {
        let record = self.record;
        match &record.profile_table {
            same if *same == self.default.profile_table => {}
            Some(table) => self.file("layout_sections", "-layout.bin", table),
            None => self.out.field("layout_sections", false),
        }
        if let Some(table) = &record.vendor_table {
            self.file("vendor_table", "-vendor.bin", table);
        }
        if record.bss_mappings.iter().any(Option::is_some) {
            let owner = format!("dex{}", self.index);
            let files = self.out.bss_files(self.blueprint.layout, owner, &record.bss_mappings);
            self.out.field("bss_mappings", files);
        }
    }

    fn write_classes(&mut self) {
        self.out.line(
            "classes = [ # The status, then for each method its place in text.bin, \
             or - for no code.",
        );
        for (class, position) in self.record.classes.iter().zip(0..) {
            let id = ClassId::new(self.index as u32, position);
            let definition = self.blueprint.dex_class(id);
            let method_count = definition.as_ref().and_then(|class| class.method_count().ok());
            let spec = &mut self.out.spec;
            spec.push_str("  \"");
            rows::write(self.blueprint, class, method_count, spec);
            let _ = write!(spec, "\", # {id}");
            if let Some(name) = definition.as_ref().and_then(name_for_comment) {
                spec.extend([" ", &name]);
            }
            spec.push('\n');
        }
        self.out.line("]");
    }

    /// Adds a file whose name has the record's number, and then `suffix`.
    fn file(&mut self, field: &str, suffix: &str, bytes: &'m [u8]) {
        self.out.file(field, format_args!("dex{}{suffix}", self.index), Contents::of(bytes));
    }
}

/// The name of `class`, unless it could harm the spec or a terminal.
fn name_for_comment(class: &oattool_dex::Class<'_>) -> Option<String> {
    let descriptor = class.descriptor().ok().filter(|name| name.len() <= LONGEST_COMMENT)?;
    Some(as_plain_text(decode_mutf8(descriptor).as_bytes())?.to_owned())
}
