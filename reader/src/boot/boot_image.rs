//! [`BootImage`]: the public face of the boot files of one device and instruction set.

use super::by_keys::Jars;
use super::device::{CLASS_PATH_KEY, Device, SWITCH_KEYS};
use super::files::Files;
use super::jars::{ChangedJar, first_changed};
use super::{by_fields, by_keys};
use crate::app::Verdict;
use crate::base::error::bail;
use crate::base::{Error, ErrorKind, Result};
use crate::container::FileKind;
use crate::format::rules::{BootTie, FILTER_KEY, Filter};
use crate::oat::Oat;

/// The boot files of one device, for one instruction set. It keeps a few facts of each, and borrows
/// nothing. Add all that are at hand: which are needed depends on the release.
#[derive(Clone, Debug, Default)]
pub struct BootImage {
    files: Files,
    apps: Vec<Witness>,
}

/// An app of the same firmware.
#[derive(Clone, Debug)]
struct Witness {
    name: String,
    stated: Device,
}

impl BootImage {
    /// One without files.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an `.art` or `.oat` file. `name` is its name or path, such as `arm/boot-ext.art`. Of two
    /// with the same name, the first counts. Fails for anything but a boot file.
    pub fn add(&mut self, name: &str, file: &[u8]) -> Result<()> {
        match FileKind::of(file) {
            FileKind::Image => self.files.add_image(name, file),
            _ => self.files.add_oat(&Oat::parse(file)?),
        }
    }

    /// Adds an app of the same firmware, for [`BootImage::device`]. Apps know more than the boot files
    /// do: Android 12 and 13 have JARs without an image, and a dump often lacks its largest files.
    pub fn add_app(&mut self, name: &str, app: &Oat<'_>) -> Result<()> {
        self.apps.push(Witness { name: name.to_owned(), stated: Device::like(app)? });
        Ok(())
    }

    /// Whether no boot file was added.
    pub fn is_empty(&self) -> bool {
        self.files.images.is_empty() && self.files.oats.is_empty()
    }

    /// Whether its images only extend one that was not added. Android 11 and 12 keep that in the ART
    /// module, as `/apex/com.android.art/javalib/ISA/boot.art` and `boot.oat`.
    pub fn lacks_base(&self) -> bool {
        let starts = self.files.images.iter().filter_map(|image| Some(image.chunk?.first_jar));
        starts.min().is_some_and(|first| first != 0)
    }

    /// What an app's file must state to be used with this boot image.
    ///
    /// It follows from the boot files. What they do not tell is what most of the added apps state, of
    /// those that no boot file contradicts. Fails if a file is missing, and there is no such app.
    pub fn device(&self) -> Result<Device> {
        let mut device = match (self.device_of_files(), self.best_app()) {
            (Err(error), _) if error.kind() != ErrorKind::MissingCompanion => return Err(error),
            (derived, None) => derived?,
            (Ok(derived), Some(app)) => {
                let fields = derived.fields.filter(|own| own.address != 0).or(app.stated.fields);
                Device { fields, keys: app.stated.keys.clone(), ..derived }
            }
            (Err(missing), Some(app)) => {
                let mut device = app.stated.clone();
                device.warnings.push(format!("{missing}, so the values are those of {}", app.name));
                device
            }
        };
        device.context = device.layout.rules.any_context.map(|any| any.as_bytes().to_vec());
        Ok(device)
    }

    fn device_of_files(&self) -> Result<Device> {
        let Some(leading) = self.files.leading_oat() else {
            bail!(MissingCompanion, "boot.oat is not at hand");
        };
        let mut device = leading.stated.clone();
        device.keys.retain(|(key, _)| SWITCH_KEYS.contains(key));
        match device.layout.rules.boot_tie {
            BootTie::Keys => device.keys.extend(by_keys::wanted(&self.files)?),
            _ => device.fields = Some(by_fields::wanted(&self.files, &device)?),
        }
        Ok(device)
    }

    /// A few apps of a firmware are compiled against a part of the class path, and some are stale.
    fn best_app(&self) -> Option<&Witness> {
        let mut fitting = Vec::new();
        for app in &self.apps {
            let checked = self.check_runtime(&app.stated);
            let checked = checked.and_then(|()| self.check_checksums(&app.stated, &|_| None));
            if !checked.is_err_and(|error| error.kind() == ErrorKind::Mismatch) {
                fitting.push(app);
            }
        }
        let votes = |app: &Witness| {
            fitting.iter().filter(|other| other.stated.has_boot_image_of(&app.stated)).count()
        };
        let rank = |app: &&Witness| (votes(app), app.stated.list(CLASS_PATH_KEY).len());
        fitting.iter().copied().max_by_key(rank)
    }

    /// Whether ART would take the file of an `app` with this boot image.
    ///
    /// A file of Android 12 or 13 also states the checksums of JARs that have no image. `jar` is asked
    /// for the location of each, and gives the CRC-32 of each DEX in it, if it is at hand.
    pub fn check(&self, app: &Oat<'_>, jar: impl Fn(&str) -> Option<Vec<u32>>) -> Verdict {
        match self.check_app(app, &jar) {
            Ok(()) => Verdict::Passed,
            Err(error) if error.kind() == ErrorKind::Mismatch => {
                let problem = format_args!("{error}, so ART will not use the file");
                Verdict::Failed(Error::new(ErrorKind::Mismatch, problem))
            }
            Err(error) => Verdict::Unchecked(error.to_string()),
        }
    }

    /// A boot JAR that has changed since it was compiled, and that `oat` depends on. That may be an app
    /// or a boot file. `jar` is as for [`BootImage::check`].
    pub fn changed_jar(
        &self,
        oat: &Oat<'_>,
        jar: impl Fn(&str) -> Option<Vec<u32>>,
    ) -> Option<ChangedJar> {
        first_changed(&self.files, oat, &jar)
    }

    fn check_app(&self, app: &Oat<'_>, jars: Jars<'_>) -> Result<()> {
        let stated = Device::like(app)?;
        self.check_runtime(&stated)?;
        let rules = stated.layout.rules;
        if rules.filter_of_file(app.key(FILTER_KEY)) == Filter::Nothing {
            return Ok(());
        }
        self.check_checksums(&stated, jars)?;
        match rules.boot_tie {
            BootTie::Keys => Ok(()),
            _ => by_fields::check_address(&self.files, app, &stated),
        }
    }

    /// What must agree for ART to open the file at all.
    fn check_runtime(&self, app: &Device) -> Result<()> {
        let Some(boot) = self.files.leading_oat().map(|oat| &oat.stated) else { return Ok(()) };
        if (app.version, app.isa) != (boot.version, boot.isa) {
            bail!(
                Mismatch,
                "it is OAT {:03} for {}, but the boot image is {:03} for {}",
                app.version,
                app.isa,
                boot.version,
                boot.isa
            );
        }
        for key in SWITCH_KEYS {
            let is_on = |device: &Device| device.key(key) == Some(b"true");
            if boot.key(key).is_some() && is_on(app) != is_on(boot) {
                bail!(Mismatch, "{key} is {} in the boot image, but not in it", is_on(boot));
            }
        }
        Ok(())
    }

    fn check_checksums(&self, app: &Device, jars: Jars<'_>) -> Result<()> {
        match app.layout.rules.boot_tie {
            BootTie::Keys => by_keys::check(&self.files, app, jars),
            _ => by_fields::check_checksum(&self.files, app),
        }
    }
}
