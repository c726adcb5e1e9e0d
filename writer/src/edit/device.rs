//! Making a file state what one device demands, so that its ART does not take it for out of date.

use oattool_reader::boot::{Device, Library};
use oattool_reader::internal::rules::{
    BootTie, CONTEXT_KEY, FILTER_KEY, Filter, Relocation, SDK_KEY,
};

use super::change::Change;
use super::model::Model;
use crate::blueprint::wrapper::Section;
use crate::blueprint::{Blob, Blueprint, known_layout};
use crate::error::{Result, bail};
use crate::warning::WarningKind;

/// The type of the section that lists what patchoat must change.
const SHT_OAT_PATCH: u32 = object::elf::SHT_LOUSER;

impl Blueprint<'_> {
    /// A file without DEX files, with those choices of `device` that only a new file can follow.
    /// [`Model::match_device`] does the rest.
    pub(crate) fn for_device(device: &Device) -> Result<Self> {
        let mut blueprint = Self::new(known_layout(device.layout_version())?, device.isa())?;
        blueprint.version = device.version();
        if let Some(context) = device.class_loader_context() {
            blueprint.put_key(CONTEXT_KEY.as_bytes(), context);
        }
        let wrapper = &mut blueprint.wrapper;
        wrapper.page_size = wrapper.page_size.max(device.page_size() as usize);
        // Android 5.0 moves its boot image at the first start, and then runs patchoat on every file.
        if blueprint.layout.rules.relocation == Relocation::Patched {
            wrapper.sections.push(no_patches());
        }
        wrapper.check()?;
        Ok(blueprint)
    }
}

fn no_patches() -> Section<'static> {
    Section {
        name: Blob::Borrowed(b".oat_patches"),
        kind: SHT_OAT_PATCH,
        flags: 0,
        link: None,
        info: 0,
        alignment: 4,
        entry_size: 4,
        data: Blob::default(),
        slack: Blob::default(),
    }
}

/// # The device
impl Model<'_> {
    /// Gives the file the features, the boot checksums and the keys of `device`, and tells which of
    /// them changed. Fails if it has another version or instruction set, or is a boot file.
    ///
    /// Nothing is compiled again: code that was made for another boot image stays as it is, with a
    /// warning.
    pub fn match_device(&mut self, device: &Device) -> Result<Vec<Change>> {
        let (version, isa) = (self.blueprint.version, self.blueprint.isa);
        if self.blueprint.boot.is_some() {
            bail!(Unsupported, "a boot file is part of a boot image, and cannot be matched to one");
        }
        if (version, isa) != (device.version(), device.isa()) {
            bail!(
                Mismatch,
                "the file is OAT {version:03} for {isa}, but the device has {:03} for {}",
                device.version(),
                device.isa()
            );
        }
        for (key, value) in device.keys() {
            self.blueprint.check_pair(key.as_bytes(), value)?;
        }

        let was_compiled_against_one = self.states_boot_image();
        let mut changes = self.match_header(device);
        for (key, value) in device.keys() {
            if self.blueprint.key(key.as_bytes()) != Some(value) {
                changes.push(self.set_key(key.as_bytes(), value)?);
            }
        }
        if let Some(level) = device.sdk_level().map(|level| level.to_string())
            && self.blueprint.key(SDK_KEY.as_bytes()).is_some_and(|own| own != level.as_bytes())
        {
            changes.push(self.set_key(SDK_KEY.as_bytes(), level.as_bytes())?);
        }
        if was_compiled_against_one && !changes.is_empty() {
            self.warn(
                WarningKind::StaleCode,
                "compiled code and quickened bytecode depend on the boot image that they were made \
                 for; unless this one has the same classes at the same addresses, build the file \
                 anew from its DEX",
            );
        }
        for warning in device.warnings() {
            self.warn(WarningKind::MissingCompanion, warning);
        }
        Ok(changes)
    }

    /// Gives each library in the key `classpath` the checksums that `present` has for its location, one
    /// for each DEX. Nothing is compiled again, so this is right only if its classes are as they were.
    pub fn match_libraries(
        &mut self,
        present: impl Fn(&str) -> Option<Vec<u32>>,
    ) -> Result<Option<Change>> {
        let old = self.blueprint.key(CONTEXT_KEY.as_bytes()).unwrap_or_default();
        let is_combined = self.blueprint.layout.rules.combines_checksums;
        let new = Library::updated(old, is_combined, |library| present(library.location()));
        if new == old {
            return Ok(None);
        }
        let change = self.set_key(CONTEXT_KEY.as_bytes(), &new)?;
        self.warn(
            WarningKind::StaleCode,
            "compiled code may hold the library's old field offsets, vtable slots and inlined methods",
        );
        Ok(Some(change))
    }

    fn match_header(&mut self, device: &Device) -> Vec<Change> {
        let (old, mut new) = (&self.blueprint.header, self.blueprint.header.clone());
        new.isa_features = device.isa_features();
        new.boot_checksum = device.boot_oat_checksum().unwrap_or_default();
        new.boot_address = device.boot_oat_address().unwrap_or_default();
        new.patch_delta = device.image_patch_delta().unwrap_or_default();

        let mut changes = Vec::new();
        for (name, before, after) in [
            ("isa features", old.isa_features, new.isa_features),
            ("boot oat checksum", old.boot_checksum, new.boot_checksum),
            ("boot oat address", old.boot_address, new.boot_address),
            ("image patch delta", old.patch_delta as u32, new.patch_delta as u32),
        ] {
            if before != after {
                changes.push(Change::between(
                    name,
                    format!("{before:08x}"),
                    format!("{after:08x}"),
                ));
            }
        }
        if !changes.is_empty() {
            self.blueprint.edit().header = new;
        }
        changes
    }

    /// Whether every device will take the file for out of date, because it is an app's and states no
    /// boot image. [`Model::match_device`] mends that.
    pub fn lacks_boot_image(&self) -> bool {
        let filter = self.blueprint.key(FILTER_KEY.as_bytes());
        let needs_one = self.blueprint.boot.is_none()
            && self.blueprint.layout.rules.filter_of_file(filter) != Filter::Nothing;
        needs_one && !self.states_boot_image()
    }

    fn states_boot_image(&self) -> bool {
        match self.blueprint.layout.rules.boot_tie {
            BootTie::Keys => {
                self.blueprint.key(b"bootclasspath-checksums").is_some_and(|sums| !sums.is_empty())
            }
            _ => self.blueprint.header.boot_checksum != 0,
        }
    }
}
