//! From a spec to its model: everything but the DEX files.

use oattool_reader::format::layout::{HeaderField, Part};
use oattool_reader::format::{MAX_DEX_FILES, MAX_NAME_LENGTH, MAX_SECTIONS, word};
use oattool_reader::{Oat, Vdex};
use toml::Spanned;

use super::Spec;
use super::schema::{self, Mappings, Path};
use super::values::{Hex, Switch};
use crate::edit::ChecksumPolicy;
use crate::elf::{Addresses, Bss, BuildId, Section};
use crate::error::{Error, Result, bail};
use crate::model::{
    Blob, BssMappings, Model, Pinned, Unknown, VdexSource, VendorTables, known_layout,
};
use crate::text::Text;

pub(super) const VENDOR_TABLES: [(&str, VendorTables); 2] =
    [("together", VendorTables::Together), ("each-before-its-dex", VendorTables::EachBeforeItsDex)];
/// What `before` says for bytes that end .rodata.
pub(super) const BEFORE_TEXT: &str = "text";
/// The sections that the writer adds, at most.
const COMPUTED_SECTIONS: usize = 12;

pub(super) struct Loader<'s, 'a> {
    pub(super) spec: &'s Spec,
    pub(super) read: &'s dyn Fn(&str) -> std::result::Result<&'a [u8], String>,
}

/// Fails if the model's version lacks what a field is about.
pub(super) fn require(model: &Model<'_>, has_it: bool, what: &str) -> Result<()> {
    if !has_it {
        bail!("OAT {:03} has no {what}", model.version);
    }
    Ok(())
}

impl<'a> Loader<'_, 'a> {
    pub(super) fn model(&self, soname: &[u8]) -> Result<Model<'a>> {
        let (spec, file) = (self.spec, &self.spec.file);
        let layout = spec.at(file.layout.as_ref().unwrap_or(&file.version), |version| {
            known_layout(version.get()?)
        })?;
        let mut model = spec.at(&file.isa, |isa| Model::new(layout, isa.parse()?))?;
        model.version = spec.at(&file.version, |version| match version.get()? {
            1000.. => bail!("a version has three digits"),
            version => Ok(version),
        })?;
        model.header.isa_features = file.isa_features.unwrap_or(model.header.isa_features);
        model.header.checksum = file.checksum;
        model.checksum_policy = ChecksumPolicy::Keep;
        let (text, maps) = (self.optional_blob(&file.text)?, self.optional_blob(&file.maps)?);
        let (text, maps) = (text.unwrap_or_default(), maps.unwrap_or_default());
        model.text = Text::stored(text, maps.clone(), maps.len() as u32, 0);

        self.load_header(&mut model)?;
        self.load_keys(&mut model)?;
        self.load_vdex(&mut model)?;
        self.load_oddities(&mut model)?;
        model.set_soname(soname)?;
        if let Some(elf) = &file.elf {
            spec.at(elf, |elf| self.load_elf(&mut model, elf))?;
        }
        self.load_dex_files(&mut model)?;
        for unknown in &file.unknown {
            let before =
                spec.at(&unknown.before, |name| place_of_unknown(&model, name, unknown.index))?;
            model.unknown.push(Unknown { before, bytes: self.blob(&unknown.file)?.into() });
        }
        // What the spec states is the file, not an edit of one.
        model.is_edited = false;
        if let Some(layout) = &file.layout {
            spec.at(layout, |_| check_borrowed_layout(&model))?;
        }
        Ok(model)
    }

    pub(super) fn read(&self, path: &str) -> Result<&'a [u8]> {
        (self.read)(path).map_err(|problem| Error::new(format_args!("{path}: {problem}")))
    }

    pub(super) fn blob(&self, path: &Path) -> Result<&'a [u8]> {
        self.spec.at(path, |path| self.read(path))
    }

    pub(super) fn optional_blob(&self, path: &Option<Path>) -> Result<Option<Blob<'a>>> {
        path.as_ref().map(|path| self.blob(path).map(Blob::from)).transpose()
    }

    /// The value of a field that only some versions have.
    pub(super) fn only_if<T: Copy>(
        &self,
        model: &Model<'_>,
        has_it: bool,
        field: &Option<Spanned<T>>,
        what: &str,
    ) -> Result<Option<T>> {
        field
            .as_ref()
            .map(|field| self.spec.at(field, |&value| require(model, has_it, what).map(|()| value)))
            .transpose()
    }

    fn load_header(&self, model: &mut Model<'a>) -> Result<()> {
        let (header, layout) = (&self.spec.file.header, model.layout);
        let has_them = layout.header.contains(&HeaderField::PatchDelta);
        let what = "such field in its header";
        model.header.patch_delta =
            self.only_if(model, has_them, &header.image_patch_delta, what)?.unwrap_or_default();
        model.header.boot_checksum =
            self.only_if(model, has_them, &header.boot_oat_checksum, what)?.unwrap_or_default();
        model.header.boot_address =
            self.only_if(model, has_them, &header.boot_oat_address, what)?.unwrap_or_default();
        for (name, entry) in &header.trampolines {
            let trampoline = self.spec.at(entry, |&entry| {
                match layout.trampolines.iter().find(|known| *known == name) {
                    Some(&name) => Ok((name, entry)),
                    None => bail!(
                        "unknown trampoline `{name}`; there are {}",
                        layout.trampolines.join(", ")
                    ),
                }
            })?;
            model.header.trampolines.push(trampoline);
        }
        Ok(())
    }

    fn load_keys(&self, model: &mut Model<'a>) -> Result<()> {
        let file = &self.spec.file;
        if !file.default_keys.unwrap_or(file.key_list.is_empty()) {
            model.keys.clear();
        }
        for pair in &file.key_list {
            let (key, value) = pair.get_ref();
            self.spec.at(pair, |_| model.check_pair(&key.0, &value.0))?;
            model.keys.push((key.0.clone().into(), value.0.clone().into()));
        }
        for (key, value) in &file.keys {
            self.spec.at(value, |value| model.set_key(key.as_bytes(), &value.0))?;
        }
        Ok(())
    }

    fn load_vdex(&self, model: &mut Model<'a>) -> Result<()> {
        let Some(field) = &self.spec.file.vdex else {
            return Ok(());
        };
        model.vdex = self.spec.at(field, |vdex| {
            require(model, model.layout.vdex.is_some(), "VDEX")?;
            let path = match vdex {
                Switch::Flag(true) => return Ok(VdexSource::New),
                Switch::Flag(false) => return Ok(VdexSource::Absent),
                Switch::Text(path) => path,
            };
            let vdex = Vdex::parse(self.read(path)?)?;
            let is_right = model.layout.vdex.is_some_and(|layout| layout.version == vdex.version());
            require(model, is_right, &format!("VDEX of version {:03}", vdex.version()))?;
            if vdex.dex_count() != self.spec.file.dex.len() {
                bail!(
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
    fn load_oddities(&self, model: &mut Model<'a>) -> Result<()> {
        let (spec, file) = (self.spec, &self.spec.file);
        if let Some(field) = &file.vendor_tables {
            model.vendor_tables = Some(spec.at(field, |name| {
                require(model, model.layout.has(Part::VendorTable), "vendor tables")?;
                let found = VENDOR_TABLES.iter().find(|known| known.0 == name);
                found
                    .map(|known| known.1)
                    .ok_or_else(|| Error::new("expected \"together\" or \"each-before-its-dex\""))
            })?);
        }
        if let Some(field) = &file.boot_class_path {
            model.bcp_mappings = Some(spec.at(field, |all| {
                require(
                    model,
                    model.layout.has(Part::BcpInfo) && all.len() <= MAX_DEX_FILES,
                    "such list of the boot class path",
                )?;
                all.iter().map(|mappings| self.bss_mappings(model, mappings)).collect()
            })?);
        }
        if let Some(boot) = file.boot.as_ref().map(Spanned::get_ref) {
            model.boot = Some(Pinned {
                text: boot.pinned_text as usize,
                maps: boot.pinned_maps.map(|at| at as usize),
            });
        }
        Ok(())
    }

    pub(super) fn bss_mappings(
        &self,
        model: &Model<'_>,
        paths: &Mappings,
    ) -> Result<BssMappings<'a>> {
        let kinds = model.layout.bss_kinds();
        let mut mappings = vec![None; kinds.len()];
        for (kind, path) in paths {
            self.spec.at(path, |path| {
                let (index, bytes) =
                    (kinds.iter().position(|known| known == kind), self.read(path)?);
                require(model, index.is_some(), &format!("bss mapping called `{kind}`"))?;
                if word(bytes, 0).is_none_or(|count| 4 + 8 * u64::from(count) != bytes.len() as u64)
                {
                    bail!("{path} is no bss mapping: a count, and that many entries of 8 bytes");
                }
                mappings[index.unwrap_or_default()] = Some(bytes.into());
                Ok(())
            })?;
        }
        Ok(mappings)
    }

    fn load_elf(&self, model: &mut Model<'a>, elf: &schema::Elf) -> Result<()> {
        if let Some(path) = &elf.rel_ro {
            self.spec.at(path, |_| {
                require(model, model.layout.elf.rel_ro.is_some(), "rel.ro section")
            })?;
        }
        let wrapper = &mut model.wrapper;
        if let Some(soname) = &elf.soname {
            wrapper.soname = soname.0.clone().into();
        }
        if let Some(bits) = &elf.bits {
            wrapper.is_64 = self.spec.at(bits, |bits| {
                if matches!(bits, 32 | 64) { Ok(*bits == 64) } else { bail!("expected 32 or 64") }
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
            let size = size.ok_or_else(|| Error::new(".bss is too large"))?;
            wrapper.bss = Some(Bss { size, methods: bss.arrays, roots: size - bss.roots });
        }
        wrapper.flags = elf.flags.unwrap_or(wrapper.flags);
        wrapper.page_size = elf.page_size.map_or(wrapper.page_size, |size| size as usize);
        wrapper.base_address = elf.base_address.unwrap_or_default();
        wrapper.has_quirks = elf.dex2oat_quirks;
        wrapper.rel_ro = self.optional_blob(&elf.rel_ro)?;
        wrapper.app_image_offset = elf.app_image_offset;
        wrapper.dex_size = elf.dex_size;
        wrapper.debug_addresses = elf
            .debug_info_for
            .as_ref()
            .map(|addresses| Addresses { text: addresses.text, dex: addresses.dex });
        wrapper.names_slack =
            elf.names_slack.as_ref().map(|hex| hex.0.clone()).unwrap_or_default().into();
        wrapper.trailer = self.optional_blob(&elf.trailer)?.unwrap_or_default();

        if elf.section.len() > MAX_SECTIONS - COMPUTED_SECTIONS {
            bail!("there are too many sections");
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
        if name.len() >= MAX_NAME_LENGTH
            || name.contains(&0)
            || crate::elf::is_always_computed(name)
        {
            bail!("a section cannot have this name");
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

fn place_of_unknown(model: &Model<'_>, name: &str, index: usize) -> Result<Option<(Part, usize)>> {
    let layout = model.layout;
    let Some(&part) = layout.order.iter().find(|part| part.name() == name) else {
        return require(model, name == BEFORE_TEXT, &format!("part called `{name}`"))
            .map(|()| None);
    };
    // Readers find these by the end of what comes before.
    let follows_directly = match part {
        Part::Records => !layout.header.contains(&HeaderField::RecordsOffset),
        Part::ClassOffsets => {
            model.records.iter().take(index).any(|record| !record.classes.is_empty())
        }
        Part::Classes => layout.has(Part::ClassOffsets),
        _ => false,
    };
    require(model, !follows_directly, &format!("room before these {name}"))?;
    Ok(Some((part, index)))
}

/// A reader takes another version's layout only if it is a neighbour's and every check holds.
fn check_borrowed_layout(model: &Model<'_>) -> Result<()> {
    if model.version != model.layout.version
        && Oat::parse(&model.emit()?.oat().to_vec())?.layout_version() != model.layout.version
    {
        bail!("a file of version {} would not be read with this layout", model.version);
    }
    Ok(())
}
