//! From a spec to its model: everything but the DEX files.

use oattool_reader::internal::layout::{HeaderField, Part};
use oattool_reader::internal::{MAX_DEX_FILES, MAX_NAME_LENGTH, MAX_SECTIONS};
use oattool_reader::{Address, FileOffset, Oat, OatOffset, Vdex};
use toml::Spanned;

use super::loader::{BEFORE_TEXT, Loader, VENDOR_TABLES, require};
use super::schema;
use super::values::{Hex, Switch};
use crate::blueprint::wrapper::{Addresses, Bss, BuildId, Section, is_always_computed};
use crate::blueprint::{Blueprint, Pinned, Unknown, VdexSource, known_layout};
use crate::edit::{ChecksumPolicy, Model};
use crate::error::{Error, ErrorKind, Result, bail};

/// The sections that the writer adds, at most.
const COMPUTED_SECTIONS: usize = 12;

impl<'a> Loader<'_, 'a> {
    pub(super) fn model(&self, soname: &[u8]) -> Result<Model<'a>> {
        let (spec, file) = (self.spec, &self.spec.file);
        let mut model = Model::new(self.start_blueprint()?);
        model.set_checksum_policy(ChecksumPolicy::Keep);
        self.load_header(model.blueprint.edit())?;
        self.load_keys(&mut model)?;
        self.load_vdex(model.blueprint.edit())?;
        self.load_oddities(model.blueprint.edit())?;
        model.set_soname(soname)?;
        if let Some(elf) = &file.elf {
            spec.at(elf, |elf| self.load_elf(model.blueprint.edit(), elf))?;
        }
        self.load_dex_files(&mut model)?;
        self.load_unknown_bytes(model.blueprint.edit())?;
        // What the spec states is the file, not an edit of one.
        model.blueprint.forget_edits();
        if let Some(layout) = &file.layout {
            spec.at(layout, |_| check_borrowed_layout(&model))?;
        }
        Ok(model)
    }

    /// The version and instruction set, with the code that exists already.
    fn start_blueprint(&self) -> Result<Blueprint<'a>> {
        let (spec, file) = (self.spec, &self.spec.file);
        let layout_version = file.layout.as_ref().unwrap_or(&file.version);
        let layout = spec.at(layout_version, |version| known_layout(version.get()?))?;
        let mut blueprint = spec.at(&file.isa, |isa| Blueprint::new(layout, isa.parse()?))?;
        blueprint.version = spec.at(&file.version, |version| match version.get()? {
            1000.. => bail!(InvalidInput, "a version has three digits"),
            version => Ok(version),
        })?;
        let has_features = layout.header.contains(&HeaderField::IsaFeatures);
        let features =
            self.only_if(&blueprint, has_features, &file.isa_features, "ISA features")?;
        blueprint.header.isa_features = features.unwrap_or(layout.generic_features);
        blueprint.header.checksum = file.checksum;
        if let Some(maps) = &file.maps {
            spec.at(maps, |_| {
                require(&blueprint, layout.has(Part::Maps), "maps outside its code")
            })?;
        }
        let text = &mut blueprint.text;
        text.stored = self.optional_blob(&file.text)?.unwrap_or_default();
        text.stored_maps = self.optional_blob(&file.maps)?.unwrap_or_default();
        // The headers in a spec's code count as if the maps ended where the code starts.
        text.stored_distance = text.stored_maps.len() as u32;
        Ok(blueprint)
    }

    fn load_unknown_bytes(&self, blueprint: &mut Blueprint<'a>) -> Result<()> {
        for unknown in &self.spec.file.unknown {
            let before = self
                .spec
                .at(&unknown.before, |name| place_of_unknown(blueprint, name, unknown.index))?;
            blueprint.unknown.push(Unknown { before, bytes: self.blob(&unknown.file)?.into() });
        }
        Ok(())
    }

    fn load_header(&self, blueprint: &mut Blueprint<'a>) -> Result<()> {
        let (header, layout) = (&self.spec.file.header, blueprint.layout);
        let has_delta = layout.header.contains(&HeaderField::PatchDelta);
        let has_boot_fields = layout.header.contains(&HeaderField::BootChecksum);
        let what = "such field in its header";
        let delta = self.only_if(blueprint, has_delta, &header.image_patch_delta, what)?;
        let checksum = self.only_if(blueprint, has_boot_fields, &header.boot_oat_checksum, what)?;
        let address = self.only_if(blueprint, has_boot_fields, &header.boot_oat_address, what)?;
        blueprint.header.patch_delta = delta.unwrap_or_default();
        blueprint.header.boot_checksum = checksum.unwrap_or_default();
        blueprint.header.boot_address = address.unwrap_or_default();
        for (name, entry) in &header.trampolines {
            let trampoline = self.spec.at(entry, |&entry| {
                match layout.trampolines.iter().find(|known| *known == name) {
                    Some(&name) => Ok((name, entry)),
                    None => bail!(
                        InvalidInput,
                        "unknown trampoline `{name}`; there are {}",
                        layout.trampolines.join(", ")
                    ),
                }
            })?;
            blueprint.header.trampolines.push(trampoline);
        }
        Ok(())
    }

    fn load_keys(&self, model: &mut Model<'a>) -> Result<()> {
        let (file, blueprint) = (&self.spec.file, model.blueprint.edit());
        if !file.default_keys.unwrap_or(file.key_list.is_empty()) {
            blueprint.keys.clear();
        }
        for pair in &file.key_list {
            let (key, value) = pair.get_ref();
            self.spec.at(pair, |_| blueprint.check_pair(&key.0, &value.0))?;
            blueprint.keys.push((key.0.clone().into(), value.0.clone().into()));
        }
        for (key, value) in &file.keys {
            self.spec.at(value, |value| model.set_key(key.as_bytes(), &value.0))?;
        }
        Ok(())
    }

    fn load_vdex(&self, blueprint: &mut Blueprint<'a>) -> Result<()> {
        let Some(field) = &self.spec.file.vdex else {
            return Ok(());
        };
        blueprint.vdex = self.spec.at(field, |vdex| {
            require(blueprint, blueprint.layout.vdex.is_some(), "VDEX")?;
            let path = match vdex {
                Switch::Flag(true) => return Ok(VdexSource::New),
                Switch::Flag(false) => return Ok(VdexSource::Absent),
                Switch::Text(path) => path,
            };
            let vdex = Vdex::parse(self.read(path)?)?;
            let is_right =
                blueprint.layout.vdex.is_some_and(|layout| layout.version == vdex.version());
            require(blueprint, is_right, &format!("VDEX of version {:03}", vdex.version()))?;
            if vdex.dex_count() != self.spec.file.dex.len() {
                bail!(
                    Mismatch,
                    "the VDEX has {} DEX files, but the spec has {}",
                    vdex.dex_count(),
                    self.spec.file.dex.len()
                );
            }
            Ok(VdexSource::Stored { bytes: vdex.bytes().into(), is_rebuilt: false })
        })?;
        Ok(())
    }

    /// What only some real files have.
    fn load_oddities(&self, blueprint: &mut Blueprint<'a>) -> Result<()> {
        let (spec, file) = (self.spec, &self.spec.file);
        if let Some(field) = &file.vendor_tables {
            blueprint.vendor_tables = Some(spec.at(field, |name| {
                require(blueprint, blueprint.layout.has(Part::VendorTable), "vendor tables")?;
                let found = VENDOR_TABLES.iter().find(|known| known.0 == name);
                found.map(|known| known.1).ok_or_else(|| {
                    Error::new(
                        ErrorKind::InvalidInput,
                        "expected \"together\" or \"each-before-its-dex\"",
                    )
                })
            })?);
        }
        if let Some(field) = &file.boot_class_path {
            blueprint.bcp_mappings = Some(spec.at(field, |all| {
                require(
                    blueprint,
                    blueprint.layout.has(Part::BcpInfo) && all.len() <= MAX_DEX_FILES,
                    "such list of the boot class path",
                )?;
                all.iter().map(|mappings| self.bss_mappings(blueprint, mappings)).collect()
            })?);
        }
        if let Some(boot) = file.boot.as_ref().map(Spanned::get_ref) {
            blueprint.boot = Some(Pinned {
                text: FileOffset::new(boot.pinned_text as usize),
                maps: boot.pinned_maps.map(|at| OatOffset::new(at as usize)),
            });
        }
        Ok(())
    }

    fn load_elf(&self, blueprint: &mut Blueprint<'a>, elf: &schema::Elf) -> Result<()> {
        if let Some(path) = &elf.rel_ro {
            self.spec.at(path, |_| {
                require(blueprint, blueprint.layout.elf.rel_ro.is_some(), "rel.ro section")
            })?;
        }
        let wrapper = &mut blueprint.wrapper;
        if let Some(soname) = &elf.soname {
            wrapper.soname = soname.0.clone().into();
        }
        if let Some(bits) = &elf.bits {
            wrapper.is_64 = self.spec.at(bits, |bits| {
                if matches!(bits, 32 | 64) {
                    Ok(*bits == 64)
                } else {
                    bail!(InvalidInput, "expected 32 or 64")
                }
            })?;
        }
        if let Some(id) = &elf.build_id {
            wrapper.build_id = self.spec.at(id, |id| match id {
                Switch::Flag(is_wanted) => {
                    Ok(if *is_wanted { BuildId::Computed } else { BuildId::None })
                }
                Switch::Text(hex) => Hex::try_from(hex.clone())?.exactly().map(BuildId::Stored),
            })?;
        }
        if let Some(bss) = &elf.bss {
            let size =
                bss.arrays.checked_add(bss.methods).and_then(|size| size.checked_add(bss.roots));
            let size =
                size.ok_or_else(|| Error::new(ErrorKind::InvalidInput, ".bss is too large"))?;
            wrapper.bss = Some(Bss { size, methods: bss.arrays, roots: size - bss.roots });
        }
        wrapper.flags = elf.flags.unwrap_or(wrapper.flags);
        wrapper.page_size = elf.page_size.map_or(wrapper.page_size, |size| size as usize);
        wrapper.base_address = elf.base_address.unwrap_or_default();
        wrapper.has_quirks = elf.dex2oat_quirks;
        wrapper.rel_ro = self.optional_blob(&elf.rel_ro)?;
        wrapper.app_image_offset = elf.app_image_offset;
        wrapper.dex_size = elf.dex_size;
        wrapper.debug_addresses = elf.debug_info_for.as_ref().map(|addresses| Addresses {
            text: Address::new(addresses.text),
            dex: addresses.dex.map(Address::new),
        });
        wrapper.names_slack =
            elf.names_slack.as_ref().map(|hex| hex.0.clone()).unwrap_or_default().into();
        wrapper.trailer = self.optional_blob(&elf.trailer)?.unwrap_or_default();

        if elf.section.len() > MAX_SECTIONS - COMPUTED_SECTIONS {
            bail!(InvalidInput, "there are too many sections");
        }
        let stated: Vec<Section<'a>> = elf
            .section
            .iter()
            .map(|field| self.spec.at(field, |section| self.section(section)))
            .collect::<Result<_>>()?;
        wrapper
            .sections
            .retain(|default| stated.iter().all(|section| section.name != default.name));
        wrapper.sections.extend(stated);
        wrapper.check()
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

fn place_of_unknown(
    blueprint: &Blueprint<'_>,
    name: &str,
    index: usize,
) -> Result<Option<(Part, usize)>> {
    let layout = blueprint.layout;
    let Some(&part) = layout.order.iter().find(|part| part.name() == name) else {
        return require(blueprint, name == BEFORE_TEXT, &format!("part called `{name}`"))
            .map(|()| None);
    };
    // Readers find these by the end of what comes before.
    let follows_directly = match part {
        Part::Records => !layout.header.contains(&HeaderField::RecordsOffset),
        Part::ClassOffsets => {
            blueprint.records.iter().take(index).any(|record| !record.classes.is_empty())
        }
        Part::Classes => layout.has(Part::ClassOffsets),
        _ => false,
    };
    require(blueprint, !follows_directly, &format!("room before these {name}"))?;
    Ok(Some((part, index)))
}

/// A reader takes another version's layout only if it is a neighbour's and every check holds.
fn check_borrowed_layout(model: &Model<'_>) -> Result<()> {
    let (version, layout) = (model.blueprint.version, model.blueprint.layout.version);
    if version != layout && Oat::parse(&model.emit()?.oat().to_vec())?.layout_version() != layout {
        bail!(InvalidInput, "a file of version {version} would not be read with this layout");
    }
    Ok(())
}
