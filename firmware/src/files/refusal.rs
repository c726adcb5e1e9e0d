//! What to say of a file that no job takes.

use std::io::Cursor;
use std::path::Path;

use oattool_reader::{Archive, Extraction, FileKind};
use zip::ZipArchive;

use super::lister::Files;
use super::paths::has_archive_name;
use crate::report::{Advice, Error, Result, bail};

/// Fails if a file of this kind must be unpacked or copied anew first, and says how.
pub(super) fn refuse_unusable(kind: FileKind) -> Result<()> {
    let next_step = match kind {
        FileKind::Ext4Image => {
            "unpack it with `debugfs -R 'rdump / DIR' IMAGE`, and name the folder"
        }
        FileKind::ErofsImage => {
            "unpack it with `fsck.erofs --extract=DIR IMAGE`, and name the folder"
        }
        FileKind::SparseImage => {
            "expand it with `simg2img`, unpack the result, and name the folder"
        }
        FileKind::SuperImage => "split it with `lpunpack`, unpack system.img, and name the folder",
        FileKind::UpdatePayload => {
            "get system.img out of it with a payload dumper, unpack that, and name the folder"
        }
        FileKind::Tar => "unpack it with `tar -xf`, then any image inside, and name the folder",
        FileKind::LineEndsTranslated | FileKind::SavedAsText => "copy it again with `adb pull`",
        _ => return Ok(()),
    };
    bail!(WrongFormat, "it is {kind}; {next_step}")
}

/// What the ZIP file at `path` is, and what to name in its place.
pub(super) fn about_zip(files: &Files, path: &Path, bytes: &[u8]) -> String {
    let Ok(zip) = ZipArchive::new(Cursor::new(bytes)) else {
        return "it is a ZIP file that is damaged or cut short".to_owned();
    };
    let has = |name: &str| zip.index_for_name(name).is_some();
    let has_dex = has(&Archive::entry_name(0));
    if has_dex || has("AndroidManifest.xml") || has_archive_name(path) {
        about_app(files, path, has_dex)
    } else if zip.file_names_raw().any(belongs_to_rom) {
        "it is a ROM's ZIP file; unzip it, then any image inside, and name the folder".to_owned()
    } else if has("primary.prof") {
        "it is a .dm file with a profile, but no primary.vdex".to_owned()
    } else {
        "it is a ZIP file; unzip it, and name the folder".to_owned()
    }
}

fn about_app(files: &Files, path: &Path, has_dex: bool) -> String {
    let compiled: Vec<_> =
        files.compiled_beside(path).iter().map(|it| it.display().to_string()).collect();
    let next_step = match compiled.is_empty() {
        true => "name its .odex or .vdex, which Android keeps in oat/ISA/ beside it, or in \
                 /data/dalvik-cache"
            .to_owned(),
        false => format!("name a file that was compiled from it: {}", compiled.join(", ")),
    };
    let contents = if has_dex { "that has its DEX, which unzip gives" } else { "without a DEX" };
    format!("it is a ZIP file, an APK or JAR {contents}; {next_step}")
}

fn belongs_to_rom(name: &[u8]) -> bool {
    const ENDINGS: [&[u8]; 7] = [
        b"payload.bin",
        b".img",
        b".dat",
        b".dat.br",
        b".tar.md5",
        b"update-binary",
        b"build.prop",
    ];
    name.starts_with(b"system/") || ENDINGS.iter().any(|ending| name.ends_with(ending))
}

/// Adds the next step to the `error` of an OAT file that cannot be read, such as a memory dump.
pub(crate) fn on_unreadable_oat(file: &[u8], error: oattool_reader::Error) -> Error {
    let has_dex = FileKind::of(file) == FileKind::DalvikOdex
        || Extraction::of_damaged_oat(file, None).is_ok_and(|it| it.dex_count() != 0);
    Error::from(error).advising(has_dex.then_some(Advice::Extract))
}
