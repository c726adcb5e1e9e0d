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
    /// None of the others.
    Unknown,
    /// An OAT file from `oat\n` on, without its ELF wrapper.
    OatData,
    /// An ext4 file system.
    Ext4Image,
    /// An EROFS file system.
    ErofsImage,
    /// A partition in Android's sparse format.
    SparseImage,
    /// A `super` partition, which holds the system partitions from Android 10 on.
    SuperImage,
    /// The `payload.bin` of an update.
    UpdatePayload,
    /// A tar archive.
    Tar,
    /// One of Android's files with a CR before every LF, as a terminal leaves it.
    LineEndsTranslated,
    /// One of Android's files that was taken for text and saved as Unicode.
    SavedAsText,
    /// A profile of the methods that an app uses.
    Profile,
}

/// How the files start that people copy from a device.
const DEVICE_MAGICS: [&[u8]; 7] = [b"\x7fELF", b"vdex", b"cdex", b"oat", b"art", b"dex", b"dey"];

/// Formats that hold a whole firmware or partition: a magic number, its offset, and its meaning.
const FIRMWARE_MAGICS: [(&[u8], usize, FileKind); 6] = [
    (b"\x3a\xff\x26\xed", 0, FileKind::SparseImage),
    (b"CrAU", 0, FileKind::UpdatePayload),
    (b"ustar", 257, FileKind::Tar),
    (b"\xe2\xe1\xf5\xe0", 1024, FileKind::ErofsImage),
    (b"gDla", 4096, FileKind::SuperImage),
    (b"\x53\xef", 1080, FileKind::Ext4Image),
];

impl FileKind {
    /// The kind of the file with these contents. The first 8 KiB are enough, except to tell
    /// [`FileKind::Oat`] from [`FileKind::Elf`].
    pub fn of(bytes: &[u8]) -> Self {
        match bytes {
            [] => Self::Empty,
            _ if has_translated_line_ends(bytes) => Self::LineEndsTranslated,
            [0x7f, b'E', b'L', b'F', ..] => {
                Elf::parse(bytes).map_or(Self::Elf, |elf| Self::of_elf(&elf))
            }
            [b'o', b'a', b't', b'\n', ..] => Self::OatData,
            [b'v' | b'w', b'd', b'e', b'x', ..] => Self::Vdex,
            [b'a', b'r', b't', b'\n', ..] => Self::Image,
            [b'd', b'e', b'x', b'\n', ..] | [b'c', b'd', b'e', b'x', ..] => Self::Dex,
            [b'd', b'e', b'y', b'\n', ..] => Self::DalvikOdex,
            [b'p', b'r', b'o', 0, ..] => Self::Profile,
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Zip,
            _ if Compression::of(bytes).is_some() => Self::Compressed,
            _ if bytes.starts_with(b"version https://git-lfs") => Self::LfsPointer,
            _ if is_link(bytes) => Self::LinkAsText,
            _ if is_saved_as_text(bytes) => Self::SavedAsText,
            _ => Self::of_firmware(bytes).unwrap_or(Self::Unknown),
        }
    }

    /// Whether it is a form that a whole firmware or partition comes in. A ZIP file may be one, too.
    pub fn holds_firmware(self) -> bool {
        FIRMWARE_MAGICS.iter().any(|row| row.2 == self)
    }

    /// Whether it only holds the place of a file, as a Git LFS pointer does.
    pub fn is_stand_in(self) -> bool {
        matches!(self, Self::LfsPointer | Self::LinkAsText | Self::Empty)
    }

    pub(crate) fn of_elf(elf: &Elf<'_>) -> Self {
        match elf.section(".rodata").and_then(|rodata| rodata.data.first_chunk()) {
            Some(b"oat\n") => Self::Oat,
            Some(b"almd") => Self::Encrypted,
            _ => Self::Elf,
        }
    }

    fn of_firmware(bytes: &[u8]) -> Option<Self> {
        let is_there = |magic, offset| bytes.get(offset..).is_some_and(|at| at.starts_with(magic));
        let &(.., kind) = FIRMWARE_MAGICS.iter().find(|&&(magic, at, _)| is_there(magic, at))?;
        // Two bytes fit one encrypted file in 65,536. Android leaves the boot sectors empty.
        let is_chance = kind == Self::Ext4Image && bytes[..1024].iter().any(|&byte| byte != 0);
        (!is_chance).then_some(kind)
    }
}

/// Git on Windows saves the bare target; Cygwin and ntfs-3g mark it.
fn is_link(bytes: &[u8]) -> bool {
    let is_path = bytes.len() < 512 && bytes.trim_ascii_end().iter().all(u8::is_ascii_graphic);
    is_path && bytes.contains(&b'/')
        || bytes.starts_with(b"!<symlink>")
        || bytes.starts_with(b"IntxLNK\x01")
}

/// Whether this is a binary file from a device in which every LF follows a CR.
fn has_translated_line_ends(bytes: &[u8]) -> bool {
    const SAMPLE_SIZE: usize = 64 << 10;
    /// A sound file has so many by chance once in 16 million times.
    const ENOUGH_LINE_ENDS: usize = 3;

    let sample = &bytes[..bytes.len().min(SAMPLE_SIZE)];
    if !DEVICE_MAGICS.iter().any(|magic| sample.starts_with(magic)) || !sample.contains(&0) {
        return false;
    }
    let mut count = 0;
    for line in sample.split_inclusive(|&byte| byte == b'\n') {
        let Some(line) = line.strip_suffix(b"\n") else { break };
        if !line.ends_with(b"\r") {
            return false;
        }
        // Most magic numbers end in LF, and one that is broken settles it.
        let ends_in_magic =
            DEVICE_MAGICS.iter().any(|magic| line.trim_ascii_end().ends_with(magic));
        count += 1;
        if ends_in_magic || count == ENOUGH_LINE_ENDS {
            return true;
        }
    }
    false
}

/// PowerShell's `>` writes a byte order mark, and then each byte as a character.
fn is_saved_as_text(bytes: &[u8]) -> bool {
    let start: Vec<u8> = match bytes {
        [0xff, 0xfe, utf16 @ ..] => utf16.iter().step_by(2).take(64).copied().collect(),
        [0xef, 0xbb, 0xbf, utf8 @ ..] => utf8.iter().take(64).copied().collect(),
        _ => return false,
    };
    // A log may start with "art" too, but has no NUL.
    DEVICE_MAGICS.iter().any(|magic| start.starts_with(magic)) && start.contains(&0)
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
            Self::Profile => "a profile",
            Self::Zip => "a ZIP file",
            Self::Compressed => "compressed",
            Self::LfsPointer => "a Git LFS pointer",
            Self::LinkAsText => "a symbolic link saved as text",
            Self::Empty => "empty",
            Self::Unknown => "of no known format, and may be encrypted",
            Self::OatData => "OAT data without its ELF wrapper",
            Self::Ext4Image => "an ext4 image",
            Self::ErofsImage => "an EROFS image",
            Self::SparseImage => "an Android sparse image",
            Self::SuperImage => "an Android super image",
            Self::UpdatePayload => "an update's payload.bin",
            Self::Tar => "a tar archive",
            Self::LineEndsTranslated => {
                "spoiled: its line ends were translated, as `adb shell cat` does"
            }
            Self::SavedAsText => "spoiled: it was saved as text, as PowerShell's redirect (>) does",
        })
    }
}

#[cfg(test)]
mod tests {
    use super::FileKind;

    #[test]
    fn one_bare_line_feed_clears_a_file() {
        assert_eq!(FileKind::of(b"vdex027\0\r\n\r\n\r\n"), FileKind::LineEndsTranslated);
        assert_eq!(FileKind::of(b"dey\r\r\n036\0"), FileKind::LineEndsTranslated);
        assert_eq!(FileKind::of(b"vdex027\0\r\n\r\n\n\r\n"), FileKind::Vdex);
        assert_eq!(FileKind::of(b"vdex027\0\r\n"), FileKind::Vdex);
        assert_eq!(FileKind::of(b"art\r\nis a word\r\n"), FileKind::Unknown);
    }

    #[test]
    fn the_short_magic_of_ext4_needs_empty_boot_sectors() {
        for (filler, kind) in [(0, FileKind::Ext4Image), (0x9c, FileKind::Unknown)] {
            assert_eq!(FileKind::of(&[&[filler; 1080][..], b"\x53\xef"].concat()), kind);
        }
    }
}
