//! What an OAT file states about the device that it was compiled for.

use crate::base::Result;
use crate::base::error::bail;
use crate::format::Isa;
use crate::format::layout::Layout;
use crate::format::rules::{CONTEXT_KEY, SDK_KEY};
use crate::oat::Oat;

/// From Android 10: the JARs of the boot class path. In a boot file of 7 to 9: the images.
pub(super) const CLASS_PATH_KEY: &str = "bootclasspath";
/// What those JARs and their images were when the file was compiled.
pub(super) const CHECKSUMS_KEY: &str = "bootclasspath-checksums";
/// A `/` for each JAR that is in a module, with the module's version if it was updated.
pub(super) const APEX_KEY: &str = "apex-versions";
/// Up to Android 9: the images, as the machine that compiled the file had them.
pub(super) const IMAGES_KEY: &str = "image-location";
/// Switches of the runtime. ART opens no file that was compiled with another setting.
pub(super) const SWITCH_KEYS: [&str; 2] = ["concurrent-copying", "enable-profile-code"];

/// What an OAT file must state for one device to use it.
#[derive(Clone, Debug)]
pub struct Device {
    pub(super) layout: &'static Layout,
    pub(super) version: u16,
    pub(super) isa: Isa,
    pub(super) isa_features: u32,
    pub(super) page_size: u64,
    pub(super) fields: Option<BootFields>,
    pub(super) keys: Vec<(&'static str, Vec<u8>)>,
    pub(super) context: Option<Vec<u8>>,
    pub(super) sdk_level: Option<u32>,
    pub(super) warnings: Vec<String>,
}

/// The fields of the header that tie a file to its boot image, up to Android 9.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct BootFields {
    pub(super) checksum: u32,
    /// Where the first boot file's `oatdata` is loaded; 0 if that is not known.
    pub(super) address: u32,
    pub(super) patch_delta: i32,
}

impl Device {
    /// The device that uses `app`, which is the OAT file of any of its apps. Fails for a boot file;
    /// give that to a [`BootImage`](super::BootImage).
    pub fn like(app: &Oat<'_>) -> Result<Self> {
        if app.is_boot() {
            bail!(InvalidInput, "it is a boot file, and not an app's");
        }
        Ok(Self::stated_by(app))
    }

    /// What `oat` states, whatever kind of file it is.
    pub(super) fn stated_by(oat: &Oat<'_>) -> Self {
        let mut keys = Vec::new();
        for key in [APEX_KEY, CLASS_PATH_KEY, CHECKSUMS_KEY, IMAGES_KEY].iter().chain(&SWITCH_KEYS)
        {
            keys.extend(oat.key(key).map(|value| (*key, value.to_vec())));
        }
        let fields = oat.boot_oat_checksum().map(|checksum| BootFields {
            checksum,
            address: oat.boot_oat_address().unwrap_or_default(),
            patch_delta: oat.image_patch_delta().unwrap_or_default(),
        });
        let mut warnings = Vec::new();
        if oat.0.raw_records().any(|record| record.vendor_word.is_some()) {
            warnings.push(
                "this device's ART expects a vendor's table for each DEX, which only its own \
                 dex2oat can make"
                    .to_owned(),
            );
        }
        Self {
            layout: oat.0.layout(),
            version: oat.version(),
            isa: oat.isa(),
            isa_features: oat.isa_features(),
            page_size: oat.0.elf.page_size,
            fields,
            keys,
            context: oat.key(CONTEXT_KEY).map(<[u8]>::to_vec),
            sdk_level: oat.key(SDK_KEY).and_then(|level| str::from_utf8(level).ok()?.parse().ok()),
            warnings,
        }
    }

    /// The OAT version that its ART reads.
    pub fn version(&self) -> u16 {
        self.version
    }

    /// The known version whose layout its files have, as [`Oat::layout_version`].
    pub fn layout_version(&self) -> u16 {
        self.layout.version
    }

    /// The instruction set.
    pub fn isa(&self) -> Isa {
        self.isa
    }

    /// The CPU features that its files are compiled for.
    pub fn isa_features(&self) -> u32 {
        self.isa_features
    }

    /// What the segments of its files are aligned to.
    pub fn page_size(&self) -> u64 {
        self.page_size
    }

    /// The value for [`Oat::boot_oat_checksum`], up to Android 9.
    pub fn boot_oat_checksum(&self) -> Option<u32> {
        self.fields.map(|fields| fields.checksum)
    }

    /// The value for [`Oat::boot_oat_address`], up to Android 9.
    pub fn boot_oat_address(&self) -> Option<u32> {
        self.fields.map(|fields| fields.address)
    }

    /// The value for [`Oat::image_patch_delta`], up to Android 9.
    pub fn image_patch_delta(&self) -> Option<i32> {
        self.fields.map(|fields| fields.patch_delta)
    }

    /// The keys that are the same in all its apps, such as `bootclasspath-checksums`.
    pub fn keys(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.keys.iter().map(|(key, value)| (*key, &value[..]))
    }

    /// The key `classpath` for a new file: that of the app it was taken from, or else the value that
    /// fits every app, in the releases that have one.
    pub fn class_loader_context(&self) -> Option<&[u8]> {
        self.context.as_deref()
    }

    /// Its SDK level, if that is known. From Android 16, code may take it for a constant.
    pub fn sdk_level(&self) -> Option<u32> {
        self.sdk_level
    }

    /// The same device with this SDK level, which only its `build.prop` tells for sure.
    #[must_use]
    pub fn with_sdk_level(self, level: u32) -> Self {
        Self { sdk_level: Some(level), ..self }
    }

    /// What the user should know: where the values are uncertain, or will not be enough.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub(super) fn key(&self, key: &str) -> Option<&[u8]> {
        self.keys().find(|known| known.0 == key).map(|known| known.1)
    }

    /// The items of a key that is a list. None if the key is absent or empty.
    pub(super) fn list(&self, key: &str) -> Vec<String> {
        let value = String::from_utf8_lossy(self.key(key).unwrap_or_default());
        value.split_terminator(':').map(str::to_owned).collect()
    }

    /// Whether both state the same boot image.
    pub(super) fn has_boot_image_of(&self, other: &Self) -> bool {
        (self.version, self.fields) == (other.version, other.fields)
            && self.key(CHECKSUMS_KEY) == other.key(CHECKSUMS_KEY)
    }
}
