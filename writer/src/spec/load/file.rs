//! The steps of loading, with those for the header, the keys and the VDEX.

use oattool_reader::boot::Device;
use oattool_reader::internal::MAX_DEX_FILES;
use oattool_reader::internal::layout::{HeaderField, Layout, Part};
use oattool_reader::{FileOffset, OatOffset, Vdex};
use toml::Spanned;

use super::loader::{Loader, require};
use crate::blueprint::{Blueprint, BssMappings, Pinned, Unknown, VdexSource, VendorTables};
use crate::edit::{ChecksumPolicy, Model};
use crate::error::{Result, bail};
use crate::spec::schema::{BEFORE_TEXT, Mappings, VENDOR_TABLES};
use crate::spec::values::Switch;

impl<'a> Loader<'_, 'a> {
    /// The model of the spec. It gets `soname` unless the spec has one.
    pub(in crate::spec) fn model(
        &self,
        soname: &[u8],
        device: Option<&Device>,
    ) -> Result<Model<'a>> {
        let (spec, file) = (self.spec, &self.spec.file);
        let mut model = Model::new(match device {
            Some(device) => self.blueprint_for(device)?,
            None => self.stated_blueprint()?,
        });
        model.set_checksum_policy(ChecksumPolicy::Keep);
        self.load_text(model.blueprint.edit())?;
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
        if device.is_none() {
            self.check_stated_version(&mut model)?;
        }
        Ok(model)
    }

    /// The code that exists already.
    fn load_text(&self, blueprint: &mut Blueprint<'a>) -> Result<()> {
        let file = &self.spec.file;
        if let Some(maps) = &file.maps {
            let has_maps = blueprint.layout.has(Part::Maps);
            self.spec.at(maps, |_| require(blueprint, has_maps, "maps outside its code"))?;
        }
        let text = &mut blueprint.text;
        text.stored = self.optional_blob(&file.text)?.unwrap_or_default();
        text.stored_maps = self.optional_blob(&file.maps)?.unwrap_or_default();
        // The headers in a spec's code count as if the maps ended where the code starts.
        text.stored_distance = text.stored_maps.len() as u32;
        Ok(())
    }

    fn load_header(&self, blueprint: &mut Blueprint<'a>) -> Result<()> {
        use HeaderField::{BootAddress, BootChecksum, IsaFeatures, PatchDelta};
        let (file, stated, layout) = (&self.spec.file, &self.spec.file.header, blueprint.layout);
        let features = self.header_field(blueprint, IsaFeatures, &file.isa_features)?;
        let patch_delta = self.header_field(blueprint, PatchDelta, &stated.image_patch_delta)?;
        let boot_checksum =
            self.header_field(blueprint, BootChecksum, &stated.boot_oat_checksum)?;
        let boot_address = self.header_field(blueprint, BootAddress, &stated.boot_oat_address)?;

        let header = &mut blueprint.header;
        header.checksum = file.checksum;
        header.isa_features = features.unwrap_or(header.isa_features);
        header.patch_delta = patch_delta.unwrap_or_default();
        header.boot_checksum = boot_checksum.unwrap_or_default();
        header.boot_address = boot_address.unwrap_or_default();
        for (name, entry) in &stated.trampolines {
            let name = self.spec.at(entry, |_| known_trampoline(layout, name))?;
            header.trampolines.push((name, *entry.get_ref()));
        }
        Ok(())
    }

    /// The `value` that the spec gives to `field`. Fails if this version lacks that.
    fn header_field<T: Copy>(
        &self,
        blueprint: &Blueprint<'_>,
        field: HeaderField,
        value: &Option<Spanned<T>>,
    ) -> Result<Option<T>> {
        let has_it = blueprint.layout.header.contains(&field);
        self.only_if(blueprint, has_it, value, "such field in its header")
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
        if let Some(field) = &self.spec.file.vdex {
            blueprint.vdex = self.spec.at(field, |field| self.vdex_source(blueprint, field))?;
        }
        Ok(())
    }

    fn vdex_source(&self, blueprint: &Blueprint<'_>, field: &Switch) -> Result<VdexSource<'a>> {
        let own_version = blueprint.layout.vdex.map(|layout| layout.version);
        require(blueprint, own_version.is_some(), "VDEX")?;
        let vdex = match field {
            Switch::Flag(true) => return Ok(VdexSource::New),
            Switch::Flag(false) => return Ok(VdexSource::Absent),
            Switch::Text(path) => Vdex::parse(self.read(path)?)?,
        };
        let what = format!("VDEX of version {:03}", vdex.version());
        require(blueprint, own_version == Some(vdex.version()), &what)?;
        let (stored, stated) = (vdex.dex_count(), self.spec.file.dex.len());
        if stored != stated {
            bail!(Mismatch, "the VDEX has {stored} DEX files, but the spec has {stated}");
        }
        Ok(VdexSource::Stored { bytes: vdex.bytes().into(), is_rebuilt: false })
    }

    /// What only some real files have.
    fn load_oddities(&self, blueprint: &mut Blueprint<'a>) -> Result<()> {
        let (spec, file) = (self.spec, &self.spec.file);
        if let Some(field) = &file.vendor_tables {
            blueprint.vendor_tables = Some(spec.at(field, |name| vendor_tables(blueprint, name))?);
        }
        if let Some(field) = &file.boot_class_path {
            blueprint.bcp_mappings = Some(spec.at(field, |all| self.bcp_mappings(blueprint, all))?);
        }
        if let Some(boot) = file.boot.as_ref().map(Spanned::get_ref) {
            blueprint.boot = Some(Pinned {
                text: FileOffset::new(boot.pinned_text as usize),
                maps: boot.pinned_maps.map(|at| OatOffset::new(at as usize)),
            });
        }
        Ok(())
    }

    fn bcp_mappings(
        &self,
        blueprint: &Blueprint<'_>,
        all: &[Mappings],
    ) -> Result<Vec<BssMappings<'a>>> {
        let has_room = blueprint.layout.has(Part::BcpInfo) && all.len() <= MAX_DEX_FILES;
        require(blueprint, has_room, "such list of the boot class path")?;
        all.iter().map(|paths| self.bss_mappings(blueprint, paths)).collect()
    }

    fn load_unknown_bytes(&self, blueprint: &mut Blueprint<'a>) -> Result<()> {
        for unknown in &self.spec.file.unknown {
            let place = |name: &String| place_of_unknown(blueprint, name, unknown.index);
            let before = self.spec.at(&unknown.before, place)?;
            blueprint.unknown.push(Unknown { before, bytes: self.blob(&unknown.file)?.into() });
        }
        Ok(())
    }
}

fn known_trampoline(layout: &Layout, name: &str) -> Result<&'static str> {
    match layout.trampolines.iter().find(|&&known| known == name) {
        Some(known) => Ok(known),
        None => {
            let known = layout.trampolines.join(", ");
            bail!(InvalidInput, "unknown trampoline `{name}`; there are {known}")
        }
    }
}

fn vendor_tables(blueprint: &Blueprint<'_>, name: &str) -> Result<VendorTables> {
    require(blueprint, blueprint.layout.has(Part::VendorTable), "vendor tables")?;
    match VENDOR_TABLES.into_iter().find(|&(known, _)| known == name) {
        Some((_, place)) => Ok(place),
        None => bail!(InvalidInput, "expected \"together\" or \"each-before-its-dex\""),
    }
}

/// The piece that unknown bytes come before; `None` for .text.
fn place_of_unknown(
    blueprint: &Blueprint<'_>,
    name: &str,
    index: usize,
) -> Result<Option<(Part, usize)>> {
    let layout = blueprint.layout;
    let Some(&part) = layout.order.iter().find(|part| part.name() == name) else {
        require(blueprint, name == BEFORE_TEXT, &format!("part called `{name}`"))?;
        return Ok(None);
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
