//! The files that a spec names.
//!
//! Each table is taken apart without `..`, so a new field does not compile until it is placed here:
//! as a path, or as `_`.

use toml::Spanned;

use super::schema::{Dex, Elf, File, Method, Path, Section, Unknown};
use super::values::Switch;

/// Every path in `file`, sorted, each once.
pub(super) fn of(file: &File) -> Vec<&str> {
    let mut paths = Paths(Vec::new());
    paths.add_file(file);
    paths.0.sort_unstable();
    paths.0.dedup();
    paths.0
}

struct Paths<'s>(Vec<&'s str>);

#[rustfmt::skip]
impl<'s> Paths<'s> {
    fn add(&mut self, paths: impl IntoIterator<Item = &'s Path>) {
        self.0.extend(paths.into_iter().map(|path| path.get_ref().as_str()));
    }

    fn add_switch(&mut self, switch: &'s Option<Spanned<Switch>>) {
        if let Some(Switch::Text(path)) = switch.as_ref().map(Spanned::get_ref) {
            self.0.push(path);
        }
    }

    fn add_file(&mut self, file: &'s File) {
        let File {
            text, maps, vdex, boot_class_path, elf, unknown, dex,
            _format: _, version: _, layout: _, isa: _, isa_features: _, checksum: _,
            vendor_tables: _, default_keys: _, key_list: _, keys: _, header: _, boot: _,
        } = file;
        self.add(text.iter().chain(maps));
        self.add_switch(vdex);
        for mappings in boot_class_path.iter().flat_map(Spanned::get_ref) {
            self.add(mappings.values());
        }
        for Unknown { file, before: _, index: _ } in unknown {
            self.add([file]);
        }
        if let Some(elf) = elf {
            self.add_elf(elf.get_ref());
        }
        for dex in dex {
            self.add_dex(dex.get_ref());
        }
    }

    fn add_elf(&mut self, elf: &'s Elf) {
        let Elf {
            rel_ro, trailer, section,
            soname: _, bits: _, flags: _, page_size: _, base_address: _, dex2oat_quirks: _,
            build_id: _, app_image_offset: _, bss: _, dex_size: _, debug_info_for: _,
            names_slack: _, symbol_sizes: _,
        } = elf;
        self.add(rel_ro.iter().chain(trailer));
        for section in section {
            let Section {
                file, slack,
                name: _, kind: _, flags: _, link: _, info: _, alignment: _, entry_size: _,
            } = section.get_ref();
            self.add(file.iter().chain(slack));
        }
    }

    fn add_dex(&mut self, dex: &'s Dex) {
        let Dex {
            file, vendor_table, bss_mappings, lookup_table, layout_sections, method,
            location: _, checksum: _, magic: _, sha1: _, external: _, vdex_offset: _,
            lookup_table_offset: _, classes: _, class: _,
        } = dex;
        self.add(file.iter().chain(vendor_table).chain(bss_mappings.values()));
        self.add_switch(lookup_table);
        self.add_switch(layout_sections);
        for method in method {
            let Method {
                code_file,
                name: _, code: _, redirect: _, clear: _, frame_size: _, core_spill_mask: _,
                fp_spill_mask: _,
            } = method.get_ref();
            self.add(code_file);
        }
    }
}
