//! Telling the forms apart by their first bytes.

use super::{ext4, zip};
use crate::data::Compression;

/// So much of its start tells what a file is.
pub(crate) const TELLING_START: usize = 8 << 10;

/// What a file is, if it can hold others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Zip,
    Tar,
    Compressed(Compression),
    Sparse,
    Super,
    Payload,
    Ext4,
    Erofs,
    /// A partition after the 128 KiB that Motorola signs it with.
    Motorola,
    /// One that is not read: what it is, and what to do.
    Refused(&'static str, &'static str),
}

const UNPACK: &str = "unpack it with a tool for that vendor, and name the images or their folder";

/// A magic number, its offset, and its meaning.
const MAGICS: [(&[u8], usize, Form); 17] = [
    (b"\x3a\xff\x26\xed", 0, Form::Sparse),
    (b"CrAU", 0, Form::Payload),
    // A tar starts with a file's name, which may look like any magic number of letters.
    (b"ustar", 257, Form::Tar),
    (b"MOTO", 0, Form::Motorola),
    (b"\xe2\xe1\xf5\xe0", 1024, Form::Erofs),
    (b"gDla", 4096, Form::Super),
    (
        b"\x10\x20\xf5\xf2",
        1024,
        Form::Refused("an F2FS image", "mount it or use `dump.f2fs -r`, and name the folder"),
    ),
    (
        b"hsqs",
        0,
        Form::Refused("a SquashFS image", "unpack it with `unsquashfs`, and name the folder"),
    ),
    (b"7z\xbc\xaf\x27\x1c", 0, Form::Refused("a 7z archive", "unpack it, and name the folder")),
    (b"Rar!\x1a\x07", 0, Form::Refused("a RAR archive", "unpack it, and name the folder")),
    (
        b"OPPOENCRYPT!",
        0,
        Form::Refused("an encrypted OZIP package of Oppo's", "decrypt it, and name the ZIP file"),
    ),
    (b"\x28\x05\0\0\x24\x38\x22\x25", 0, Form::Refused("a KDZ package of LG's", UNPACK)),
    (b"\x28\x05\0\0\x34\x31\x25\x80", 0, Form::Refused("a KDZ package of LG's", UNPACK)),
    (b"\x32\x96\x18\x74", 0, Form::Refused("a DZ package of LG's", UNPACK)),
    (b"\x55\xaa\x5a\xa5", 92, Form::Refused("an UPDATE.APP of Huawei's", UNPACK)),
    (b"B\0P\0_\0R\0", 0, Form::Refused("a PAC package of Unisoc's", UNPACK)),
    (b"\x03SIN", 0, Form::Refused("a SIN file of Sony's", UNPACK)),
];

impl Form {
    /// The form of a file that begins with `start`.
    pub(crate) fn of(start: &[u8]) -> Option<Self> {
        let is_there =
            |magic, at| start.get(at..).is_some_and(|rest: &[u8]| rest.starts_with(magic));
        if zip::is_at(start) {
            return Some(Self::Zip);
        }
        let by_magic =
            || MAGICS.iter().find(|&&(magic, at, _)| is_there(magic, at)).map(|row| row.2);
        let by_chance = || ext4::is_at(start).then_some(Self::Ext4);
        Compression::of(start).map(Self::Compressed).or_else(by_magic).or_else(by_chance)
    }

    /// A word for it among the layers of a ROM.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Zip => "zip",
            Self::Tar => "tar",
            Self::Compressed(compression) => compression.name(),
            Self::Sparse => "sparse",
            Self::Super => "super",
            Self::Payload => "payload",
            Self::Ext4 => "ext4",
            Self::Erofs => "erofs",
            Self::Motorola => "motorola",
            Self::Refused(what, _) => what,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Form;

    #[test]
    fn a_tar_is_not_known_by_the_name_of_its_first_file() {
        let mut start = [0; 512];
        start[..6].copy_from_slice(b"MOTO_G");
        assert_eq!(Form::of(&start), Some(Form::Motorola));
        start[257..262].copy_from_slice(b"ustar");
        assert_eq!(Form::of(&start), Some(Form::Tar));
    }
}
