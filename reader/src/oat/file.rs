//! [`Oat`]: the public face of one OAT file. Its methods are grouped by job.

use oattool_dex::Dex;

use super::checksum::{self, ChecksumCheck};
use super::code_map::CodeMap;
use super::structure::Structure;
use super::survey::Survey;
use super::{checks, parse};
use crate::base::cursor::read_version;
use crate::base::error::bail;
use crate::base::{Address, Error, ErrorKind, FileOffset, MAX_FILE_SIZE, OatOffset, Result};
use crate::code::Code;
use crate::container::FileKind;
use crate::container::elf::Elf;
use crate::format::Isa;
use crate::format::layout::HeaderField;
use crate::format::versions::{LAYOUTS, candidates};
use crate::region::Region;
use crate::tables::record::Stored;
use crate::tables::{Class, ClassId, Entry, MethodId, Record};
use crate::vdex::Vdex;

/// An OAT file by itself, borrowed. [`App`](crate::App) joins it with its VDEX and APK, and is the
/// easier way to names, source lines and checks.
///
/// Parsing checks the header and every table that gives the file its shape. Method headers are
/// checked when they are read, or all at once by [`Oat::check_methods`].
#[derive(Debug)]
#[doc(alias = "OatFile", alias = "OatHeader", alias = "odex")]
pub struct Oat<'a>(pub(crate) Structure<'a>);

/// The raw parts of `oat`.
pub fn structure<'o, 'a>(oat: &'o Oat<'a>) -> &'o Structure<'a> {
    &oat.0
}

/// # Opening
impl<'a> Oat<'a> {
    /// Reads a whole file. For one inside gzip or xz, see [`Compression`](crate::Compression).
    ///
    /// A version that is not known is read with a neighbour's layout if every check, the checksum
    /// included, then holds; see [`Oat::layout_version`].
    pub fn parse(file: &'a [u8]) -> Result<Self> {
        if !file.starts_with(b"\x7fELF") {
            bail!(WrongFormat, "not an OAT file: it is {}", FileKind::of(file));
        }
        if file.len() > MAX_FILE_SIZE {
            bail!(LimitExceeded, "larger than the limit of {MAX_FILE_SIZE} bytes");
        }
        let elf = Elf::parse(file)?;
        let base = match (FileKind::of_elf(&elf), elf.section(".rodata")) {
            (FileKind::Oat, Some(rodata)) => rodata.offset,
            (kind, _) => bail!(WrongFormat, "not an OAT file: it is {kind}"),
        };
        Self::parse_at(file, &elf, base)
    }

    /// Reads the OAT data at `base`, with each layout that its version may have.
    pub(crate) fn parse_at(file: &'a [u8], elf: &Elf<'a>, base: FileOffset) -> Result<Self> {
        let version = read_version(file, base, "OAT header")?;
        if version < LAYOUTS[0].version {
            bail!(
                UnknownVersion,
                "OAT version {version:03} is older than Android 4.4, and not supported"
            );
        }

        // The likeliest layout comes first, so its error is the one to report.
        let mut first_error = None;
        for layout in candidates(version) {
            let mut read = parse::read(file, elf, base, version, layout).map(Self);
            if layout.version != version {
                read = read.and_then(Self::proven).map_err(|error| {
                    let tried = layout.version;
                    let context = format_args!(
                        "OAT version {version:03} has an unknown layout; read as {tried:03}"
                    );
                    error.within(context).with_kind(ErrorKind::UnknownVersion)
                });
            }
            match read {
                Ok(oat) => return Ok(oat),
                Err(error) => first_error = first_error.or(Some(error)),
            }
        }
        Err(first_error
            .unwrap_or_else(|| Error::new(ErrorKind::UnknownVersion, "no layout is known")))
    }

    /// Accepts a borrowed layout only if nothing speaks against it.
    fn proven(self) -> Result<Self> {
        self.check_methods()?;
        match self.check_checksum() {
            ChecksumCheck::Differs { .. } => bail!(Damaged, "the checksum does not match"),
            _ => Ok(self),
        }
    }

    /// The whole file.
    pub fn bytes(&self) -> &'a [u8] {
        self.0.file
    }
}

/// # The header
impl<'a> Oat<'a> {
    /// The version number in the header.
    pub fn version(&self) -> u16 {
        self.0.version
    }

    /// The known version whose layout the file has. It differs from [`Oat::version`] if that is
    /// unknown, or if a vendor changed the layout and kept the number.
    pub fn layout_version(&self) -> u16 {
        self.0.layout().version
    }

    /// The Android release that has this layout, such as `8.1`.
    pub fn release(&self) -> &'static str {
        self.0.layout().release
    }

    /// Whether this version keeps part of its data in a VDEX.
    pub fn needs_vdex(&self) -> bool {
        self.0.layout().vdex.is_some()
    }

    /// The instruction set of the code.
    pub fn isa(&self) -> Isa {
        self.0.space.isa
    }

    /// The bitmap of CPU features that the code needs. Its meaning depends on ISA and version.
    /// 0 in Android 4.4, which has none.
    pub fn isa_features(&self) -> u32 {
        self.0.field(HeaderField::IsaFeatures).unwrap_or_default()
    }

    /// The checksum that the header stores.
    pub fn checksum(&self) -> u32 {
        self.0.field(HeaderField::Checksum).unwrap_or_default()
    }

    /// The OAT offset of .text.
    pub fn executable_offset(&self) -> u32 {
        self.0.space.text.start.get() as u32
    }

    /// How far the file was relocated, in Android 5 to 9.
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
        self.0.trampolines().into_iter()
    }

    /// The keys and their values, in the order stored. Android 4.4 stores only the path of the boot
    /// image, which is given under its later name, `image-location`.
    pub fn keys(&self) -> impl Iterator<Item = (&'a [u8], &'a [u8])> {
        self.0.pairs.iter().map(|pair| (pair.key, pair.value))
    }

    /// The value of one key.
    pub fn key(&self, key: &str) -> Option<&'a [u8]> {
        self.0.key(key)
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
        self.0.is_boot()
    }
}

/// # Offsets and addresses
impl Oat<'_> {
    /// The address at which `offset` is loaded, as a disassembler shows it.
    pub fn address_of(&self, offset: OatOffset) -> Address {
        self.0.address_of(offset)
    }

    /// The OAT offset of `address`. `None` if that lies before `oatdata`, or beyond any file.
    pub fn offset_at(&self, address: Address) -> Option<OatOffset> {
        self.0.offset_at(address)
    }

    /// Where `offset` lies in the file.
    pub fn file_offset_of(&self, offset: OatOffset) -> FileOffset {
        self.0.data().file_offset(offset)
    }

    /// Where .text starts and ends.
    pub fn text_range(&self) -> std::ops::Range<OatOffset> {
        self.0.space.text.clone()
    }

    /// The ELF address of `oatdata`, as a number.
    pub fn data_address(&self) -> u64 {
        self.address_of(OatOffset::new(0)).get()
    }

    /// The file offset of `oatdata`, as a number.
    pub fn data_offset(&self) -> usize {
        self.file_offset_of(OatOffset::new(0)).get()
    }
}

/// # DEX files, classes and code
impl<'a> Oat<'a> {
    /// One record for each DEX.
    pub fn records(&self) -> &[Record<'a>] {
        &self.0.records
    }

    /// The DEX of record `index` as stored, in this file or in its `vdex`. `None` if it stays in
    /// the APK, or is in a VDEX that was not given. Fails if `vdex` is another file's.
    pub fn dex(&self, index: usize, vdex: Option<&Vdex<'a>>) -> Result<Option<Dex<'a>>> {
        if let Some(vdex) = vdex.filter(|_| self.needs_vdex()) {
            self.check_vdex(vdex)?;
        }
        self.stored_dex(index, vdex)
    }

    /// [`Oat::dex`] for a `vdex` that has been checked.
    pub(crate) fn stored_dex(
        &self,
        index: usize,
        vdex: Option<&Vdex<'a>>,
    ) -> Result<Option<Dex<'a>>> {
        let Some(record) = self.records().get(index) else {
            bail!(NotFound, "there is no DEX {index}");
        };
        Ok(match (record.0.dex, vdex) {
            (Stored::InOat(_, bytes), _) => Some(Dex::parse(bytes)?),
            (Stored::InVdex(offset), Some(vdex)) => {
                Some(Dex::parse_at(vdex.bytes(), offset.get())?)
            }
            _ => None,
        })
    }

    /// One class, if there is such a one.
    pub fn class(&self, id: ClassId) -> Option<Class<'a>> {
        self.0.class(id)
    }

    /// Every class of every DEX, in order.
    pub fn classes(&self) -> impl Iterator<Item = (ClassId, Class<'a>)> {
        self.0.classes()
    }

    /// Every entry that leads to a method header, in order.
    pub fn entries(&self) -> impl Iterator<Item = (MethodId, Entry)> {
        self.0.entries()
    }

    /// The code that `entry` leads to. Fails if its header points outside the maps or .text.
    #[inline]
    pub fn code(&self, entry: &Entry) -> Result<Code<'a>> {
        Code::read(&self.0.space, entry)
    }

    /// From Android 10: the offset into the boot image that the slot at `address` has, if it is such a slot.
    pub fn boot_image_offset(&self, address: Address) -> Option<u32> {
        let offset = self.offset_at(address).filter(|offset| self.0.rel_ro().contains(offset))?;
        // From Android 15, the last slots lead into the app's own image.
        let own = self.0.elf.symbol(&format!("{}appimage", self.0.layout().elf.rel_ro?.1));
        self.0.data().word(offset).filter(|_| own.is_none_or(|own| address.get() < own))
    }

    /// The contents of .text.
    pub fn text(&self) -> &'a [u8] {
        self.0.data().get(self.text_range()).unwrap_or_default()
    }

    /// Sorts the methods by their code, to find what lies at an address.
    pub fn code_map(&self) -> CodeMap<'_, 'a> {
        CodeMap::of(&self.0)
    }

    /// Every byte of the file, in order, by what it belongs to. Zeros that end the last table of
    /// Android 5 to 8.0 count as padding.
    pub fn regions(&self) -> Vec<Region> {
        self.survey().regions
    }

    /// What takes one pass over every method header to learn.
    pub fn survey(&self) -> Survey {
        Survey::of(&self.0)
    }
}

/// # Checks
///
/// [`App::verify`](crate::App::verify) runs them all.
impl Oat<'_> {
    /// Checks that every method header leads to tables in the maps and to code in .text.
    pub fn check_methods(&self) -> Result<()> {
        checks::methods(&self.0)
    }

    /// Checks that the dynamic symbols, through which ART finds its way, agree with the sections.
    pub fn check_symbols(&self) -> Result<()> {
        checks::symbols(&self.0)
    }

    /// Recomputes the header checksum and compares.
    pub fn check_checksum(&self) -> ChecksumCheck {
        checksum::check(&self.0)
    }

    /// Checks that `vdex` is the one that was written with this file.
    pub fn check_vdex(&self, vdex: &Vdex<'_>) -> Result<()> {
        checks::vdex(&self.0, vdex)
    }

    /// Checks that the classes and the lookup table of record `index` fit `dex`. Fails too if `vdex`
    /// is another file's.
    pub fn check_dex(&self, index: usize, dex: &Dex<'_>, vdex: Option<&Vdex<'_>>) -> Result<()> {
        if let Some(vdex) = vdex.filter(|_| self.needs_vdex()) {
            self.check_vdex(vdex)?;
        }
        checks::dex(&self.0, index, dex, vdex)
    }
}
