//! The OAT header and what it says about the file as a whole.

use crate::cursor::word;
use crate::format::layout::HeaderField;
use crate::isa::Isa;
use crate::oat::Oat;

/// The three digits and NUL at `at`, as OAT, VDEX and ART files spell their version.
pub(crate) fn version_at(bytes: &[u8], at: usize) -> Option<u16> {
    match bytes.get(at..at + 4)? {
        [digits @ .., 0] if digits.iter().all(u8::is_ascii_digit) => {
            Some(digits.iter().fold(0, |value, digit| value * 10 + u16::from(digit - b'0')))
        }
        _ => None,
    }
}

impl<'a> Oat<'a> {
    /// The version number in the header.
    pub fn version(&self) -> u16 {
        self.0.version
    }

    /// The known version whose layout the file has. It differs from [`Oat::version`] if that is
    /// unknown, or if a vendor changed the layout and kept the number.
    pub fn layout_version(&self) -> u16 {
        self.0.layout.version
    }

    /// The Android release that has this layout, such as `8.1`.
    pub fn release(&self) -> &'static str {
        self.0.layout.release
    }

    /// Whether this version keeps part of its data in a VDEX.
    pub fn needs_vdex(&self) -> bool {
        self.0.layout.vdex.is_some()
    }

    /// The instruction set of the code.
    pub fn isa(&self) -> Isa {
        self.0.isa
    }

    /// The bitmap of CPU features that the code needs. Its meaning depends on ISA and version.
    pub fn isa_features(&self) -> u32 {
        self.0.field(HeaderField::IsaFeatures).unwrap_or_default()
    }

    /// The checksum that the header stores.
    pub fn checksum(&self) -> u32 {
        self.0.field(HeaderField::Checksum).unwrap_or_default()
    }

    /// The OAT offset of .text.
    pub fn executable_offset(&self) -> u32 {
        self.0.text.start as u32
    }

    /// How far the file was relocated, up to Android 9.
    pub fn image_patch_delta(&self) -> Option<i32> {
        self.0.field(HeaderField::PatchDelta).map(|delta| delta as i32)
    }

    /// The checksum of the boot files that it was compiled against, up to Android 9.
    pub fn boot_oat_checksum(&self) -> Option<u32> {
        self.0.field(HeaderField::BootChecksum)
    }

    /// The address of the boot file's `oatdata`, up to Android 9.
    pub fn boot_oat_address(&self) -> Option<u32> {
        self.0.field(HeaderField::BootAddress)
    }

    /// The name and OAT offset, Thumb bit included, of each trampoline. Only boot files have any.
    pub fn trampolines(&self) -> impl Iterator<Item = (&'static str, u32)> + use<'a> {
        let (layout, data) = (self.0.layout, self.0.data);
        let first = layout.field_offset(HeaderField::Trampolines).unwrap_or_default();
        let read = move |(index, &name): (usize, &&'static str)| {
            Some((name, word(data, first + 4 * index)?))
        };
        layout.trampolines.iter().enumerate().filter_map(read).filter(|&(_, offset)| offset != 0)
    }

    /// The keys and their values, in the order stored.
    pub fn keys(&self) -> impl Iterator<Item = (&'a [u8], &'a [u8])> {
        self.0.pairs.iter().map(|pair| (pair.key, pair.value))
    }

    /// The value of one key.
    pub fn key(&self, key: &str) -> Option<&'a [u8]> {
        self.keys().find(|pair| pair.0 == key.as_bytes()).map(|pair| pair.1)
    }

    /// The name that the file had when it was compiled.
    pub fn soname(&self) -> &'a [u8] {
        self.0.elf.soname
    }

    /// The GNU build ID, from Android 8 on.
    pub fn build_id(&self) -> Option<&'a [u8]> {
        self.0.elf.section(".note.gnu.build-id")?.data.get(16..)
    }

    /// Whether the file belongs to a boot image, which ties its code to one place.
    pub fn is_boot(&self) -> bool {
        let named_as_app = self.soname().ends_with(b"dex");
        let refers_to_boot =
            self.key(self.0.layout.app_key).is_some() || self.boot_oat_address().unwrap_or(0) != 0;
        self.trampolines().next().is_some() || !named_as_app && !refers_to_boot
    }

    /// The ELF address of `oatdata`. Add an OAT offset to get the address that a backtrace prints.
    pub fn data_address(&self) -> u64 {
        self.0.elf.base_address.wrapping_add(self.0.base as u64)
    }

    /// The file offset of `oatdata`.
    pub fn data_offset(&self) -> usize {
        self.0.base
    }

    /// The contents of .text.
    pub fn text(&self) -> &'a [u8] {
        &self.0.data[self.0.text.clone()]
    }
}
