//! The version and instruction set of a spec, which it states or leaves to a device.

use oattool_reader::boot::Device;
use oattool_reader::{Isa, Oat};
use toml::Spanned;

use super::loader::Loader;
use crate::blueprint::{Blueprint, known_layout, likeliest_layout};
use crate::edit::Model;
use crate::error::{Error, ErrorKind, Result, bail};
use crate::spec::defaults;
use crate::warning::WarningKind;

impl<'a> Loader<'_, 'a> {
    /// An empty file of the version and instruction set that the spec states.
    pub(super) fn stated_blueprint(&self) -> Result<Blueprint<'a>> {
        let (spec, file) = (self.spec, &self.spec.file);
        let (stated, isa) = (required(&file.version, "version")?, required(&file.isa, "isa")?);
        let version = spec.at(stated, |version| match version.get()? {
            1000.. => bail!(InvalidInput, "a version has three digits"),
            version => Ok(version),
        })?;
        let layout = match &file.layout {
            Some(layout) => spec.at(layout, |layout| known_layout(layout.get()?))?,
            None => spec.at(stated, |_| likeliest_layout(version))?,
        };
        let mut blueprint = spec.at(isa, |isa| Blueprint::new(layout, isa.parse()?))?;
        blueprint.version = version;
        blueprint.wrapper = defaults::wrapper(layout, blueprint.isa);
        Ok(blueprint)
    }

    /// An empty file for `device`, if the spec does not contradict that.
    pub(super) fn blueprint_for(&self, device: &Device) -> Result<Blueprint<'a>> {
        let (spec, version, isa) = (self.spec, device.version(), device.isa());
        let require_same = |is_same: bool| match is_same {
            true => Ok(()),
            false => bail!(Mismatch, "the device has {version:03} for {isa}; leave this line out"),
        };
        if let Some(stated) = &spec.file.version {
            spec.at(stated, |stated| require_same(stated.get()? == version))?;
        }
        if let Some(stated) = &spec.file.isa {
            spec.at(stated, |stated| require_same(stated.parse::<Isa>()? == isa))?;
        }
        let mut blueprint = Blueprint::for_device(device)?;
        if spec.file.text.is_some() {
            // Existing code counts on its distance to .bss, and so on the page size that it had.
            blueprint.wrapper = defaults::wrapper(blueprint.layout, isa);
        }
        Ok(blueprint)
    }

    /// Fails if the finished `model` could not be read again, and warns where its version has led to
    /// a guess or a poor default.
    pub(super) fn check_stated_version(&self, model: &mut Model<'a>) -> Result<()> {
        let file = &self.spec.file;
        let (version, layout) = (model.blueprint.version, model.blueprint.layout);
        if let Some(field) = file.layout.as_ref().or(file.version.as_ref())
            && version != layout.version
        {
            self.spec.at(field, |_| check_borrowed_layout(model))?;
        }
        if file.layout.is_none() && version != layout.version {
            model.warn(
                WarningKind::Layout,
                format_args!(
                    "OAT {version:03} is not a known version; it gets the layout of {:03}, unless \
                 `layout` names another",
                    layout.version
                ),
            );
        }
        if file.elf.is_none() && model.blueprint.wrapper.page_size < layout.elf.page_size as usize {
            model.warn(
                WarningKind::Ignored,
                "a device with 16 KiB pages will not load this file; every device takes one with \
                 `page_size = 0x4000` in `[elf]`",
            );
        }
        Ok(())
    }
}

fn required<'f, T>(field: &'f Option<Spanned<T>>, name: &str) -> Result<&'f Spanned<T>> {
    let missing = || Error::new(ErrorKind::InvalidInput, format_args!("missing field `{name}`"));
    field.as_ref().ok_or_else(|| missing().on_line(1))
}

/// A reader takes another version's layout only if it is a neighbour's and every check holds.
fn check_borrowed_layout(model: &Model<'_>) -> Result<()> {
    let (version, layout) = (model.blueprint.version, model.blueprint.layout.version);
    if Oat::parse(&model.emit()?.oat().to_vec())?.layout_version() != layout {
        bail!(InvalidInput, "a file of version {version} would not be read with this layout");
    }
    Ok(())
}
