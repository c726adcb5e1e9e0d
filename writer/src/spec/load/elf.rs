//! From a spec's `[elf]` table to the wrapper.

use oattool_reader::Address;
use oattool_reader::internal::{MAX_NAME_LENGTH, MAX_SECTIONS};
use toml::Spanned;

use super::loader::{Loader, require};
use crate::blueprint::Blueprint;
use crate::blueprint::wrapper::{Addresses, Bss, BuildId, Section, Wrapper, is_always_computed};
use crate::error::{Result, bail};
use crate::spec::schema;
use crate::spec::values::{Hex, Switch};

/// The sections that the writer adds, at most.
const COMPUTED_SECTIONS: usize = 12;

impl<'a> Loader<'_, 'a> {
    pub(super) fn load_elf(&self, blueprint: &mut Blueprint<'a>, elf: &schema::Elf) -> Result<()> {
        if let Some(path) = &elf.rel_ro {
            let has_rel_ro = blueprint.layout.elf.rel_ro.is_some();
            self.spec.at(path, |_| require(blueprint, has_rel_ro, "rel.ro section"))?;
        }
        let wrapper = &mut blueprint.wrapper;
        load_plain_fields(wrapper, elf);
        if let Some(bits) = &elf.bits {
            wrapper.is_64 = self.spec.at(bits, |&bits| is_64(bits))?;
        }
        if let Some(id) = &elf.build_id {
            wrapper.build_id = self.spec.at(id, build_id)?;
        }
        wrapper.bss = elf.bss.as_ref().map(bss).transpose()?;
        wrapper.rel_ro = self.optional_blob(&elf.rel_ro)?;
        wrapper.trailer = self.optional_blob(&elf.trailer)?.unwrap_or_default();
        self.load_sections(wrapper, &elf.section)?;
        wrapper.check()
    }

    /// A section that the spec states takes the place of a default one of that name.
    fn load_sections(
        &self,
        wrapper: &mut Wrapper<'a>,
        tables: &[Spanned<schema::Section>],
    ) -> Result<()> {
        if tables.len() > MAX_SECTIONS - COMPUTED_SECTIONS {
            bail!(InvalidInput, "there are too many sections");
        }
        let mut stated = Vec::new();
        for table in tables {
            let section = self.spec.at(table, |table| self.section(table))?;
            wrapper.sections.retain(|default| default.name != section.name);
            stated.push(section);
        }
        wrapper.sections.append(&mut stated);
        Ok(())
    }

    fn section(&self, section: &schema::Section) -> Result<Section<'a>> {
        let name = &section.name.0;
        if name.len() >= MAX_NAME_LENGTH || name.contains(&0) || is_always_computed(name) {
            bail!(InvalidInput, "a section cannot have this name");
        }
        Ok(Section {
            name: name.clone().into(),
            kind: section.kind.unwrap_or(object::elf::SHT_PROGBITS.0),
            flags: section.flags,
            link: section.link.as_ref().map(|link| link.0.clone().into()),
            info: section.info,
            alignment: section.alignment.unwrap_or(1),
            entry_size: section.entry_size,
            data: self.optional_blob(&section.file)?.unwrap_or_default(),
            slack: self.optional_blob(&section.slack)?.unwrap_or_default(),
        })
    }
}

/// The fields that name no file, and need no check of their own.
fn load_plain_fields(wrapper: &mut Wrapper<'_>, elf: &schema::Elf) {
    if let Some(soname) = &elf.soname {
        wrapper.soname = soname.0.clone().into();
    }
    if let Some(slack) = &elf.names_slack {
        wrapper.names_slack = slack.0.clone().into();
    }
    if let Some(schema::Addresses { text, dex }) = elf.debug_info_for {
        let (text, dex) = (Address::new(text), dex.map(Address::new));
        wrapper.debug_addresses = Some(Addresses { text, dex });
    }
    wrapper.flags = elf.flags.unwrap_or(wrapper.flags);
    wrapper.page_size = elf.page_size.map_or(wrapper.page_size, |size| size as usize);
    wrapper.base_address = elf.base_address.unwrap_or_default();
    wrapper.has_quirks = elf.dex2oat_quirks;
    wrapper.sizes_symbols = elf.symbol_sizes.unwrap_or(wrapper.sizes_symbols);
    wrapper.app_image_offset = elf.app_image_offset;
    wrapper.dex_size = elf.dex_size;
}

fn is_64(bits: u8) -> Result<bool> {
    match bits {
        32 | 64 => Ok(bits == 64),
        _ => bail!(InvalidInput, "expected 32 or 64"),
    }
}

fn build_id(field: &Switch) -> Result<BuildId> {
    match field {
        Switch::Flag(true) => Ok(BuildId::Computed),
        Switch::Flag(false) => Ok(BuildId::None),
        Switch::Text(hex) => Ok(BuildId::Stored(Hex::try_from(hex.clone())?.exactly()?)),
    }
}

/// A spec has the size of each part, and the wrapper where it starts.
fn bss(sizes: &schema::Bss) -> Result<Bss> {
    let all = [sizes.arrays, sizes.methods, sizes.roots, sizes.strings];
    let Some(size) = all.into_iter().try_fold(0, u32::checked_add) else {
        bail!(InvalidInput, ".bss is too large");
    };
    let methods = sizes.arrays;
    let roots = methods + sizes.methods;
    Ok(Bss { size, methods, roots, strings: roots + sizes.roots })
}
