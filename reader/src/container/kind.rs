//! Telling files apart by their contents.

use std::fmt;

use super::compression::Compression;
use super::elf::Elf;

/// What a file is. Displays as a phrase, such as `a Git LFS pointer`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileKind {
    /// An ELF file that holds OAT data.
    Oat,
    /// Any other ELF file, or one too damaged to tell.
    Elf,
    /// An OAT file under LG's copy protection.
    Encrypted,
    /// A VDEX.
    Vdex,
    /// An .art image.
    Image,
    /// A standard DEX or a CompactDex.
    Dex,
    /// The optimised DEX of Dalvik, before Android 5.
    DalvikOdex,
    /// A ZIP file, such as an APK or JAR.
    Zip,
    /// A gzip or xz stream.
    Compressed,
    /// The stand-in that Git LFS leaves for a file that was not downloaded.
    LfsPointer,
    /// A symbolic link that was saved as a text file.
    LinkAsText,
    /// An empty file.
    Empty,
    /// None of these.
    Unknown,
}

impl FileKind {
    /// The kind of the file with these contents. The first kilobyte is enough, except to tell
    /// [`FileKind::Oat`] from [`FileKind::Elf`].
    pub fn of(bytes: &[u8]) -> Self {
        match bytes {
            [] => Self::Empty,
            [0x7f, b'E', b'L', b'F', ..] => {
                Elf::parse(bytes).map_or(Self::Elf, |elf| Self::of_elf(&elf))
            }
            [b'v' | b'w', b'd', b'e', b'x', ..] => Self::Vdex,
            [b'a', b'r', b't', b'\n', ..] => Self::Image,
            [b'd', b'e', b'x', b'\n', ..] | [b'c', b'd', b'e', b'x', ..] => Self::Dex,
            [b'd', b'e', b'y', b'\n', ..] => Self::DalvikOdex,
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Zip,
            _ if Compression::of(bytes).is_some() => Self::Compressed,
            _ if bytes.starts_with(b"version https://git-lfs") => Self::LfsPointer,
            _ if is_link(bytes) => Self::LinkAsText,
            _ => Self::Unknown,
        }
    }

    pub(crate) fn of_elf(elf: &Elf<'_>) -> Self {
        match elf.section(".rodata").and_then(|rodata| rodata.data.first_chunk()) {
            Some(b"oat\n") => Self::Oat,
            Some(b"almd") => Self::Encrypted,
            _ => Self::Elf,
        }
    }
}

/// Git on Windows saves the bare target; Cygwin marks it.
fn is_link(bytes: &[u8]) -> bool {
    let is_path = bytes.len() < 512 && bytes.trim_ascii_end().iter().all(u8::is_ascii_graphic);
    is_path && bytes.contains(&b'/') || bytes.starts_with(b"!<symlink>")
}

impl fmt::Display for FileKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Oat => "an OAT file",
            Self::Elf => "an ELF file without OAT data",
            Self::Encrypted => "encrypted by LG's copy protection",
            Self::Vdex => "a VDEX file",
            Self::Image => "an ART image",
            Self::Dex => "a DEX file",
            Self::DalvikOdex => "a Dalvik ODEX from before Android 5",
            Self::Zip => "a ZIP file",
            Self::Compressed => "compressed",
            Self::LfsPointer => "a Git LFS pointer",
            Self::LinkAsText => "a symbolic link saved as text",
            Self::Empty => "empty",
            Self::Unknown => "of no known format, and may be encrypted",
        })
    }
}
