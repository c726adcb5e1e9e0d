//! What to do about a file that no command takes.

use std::io::Cursor;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use oattool_reader::{Archive, FileKind, Isa};
use zip::ZipArchive;

use super::paths::{folder_of, sibling, unpacked_name};

/// Fails if a file of this kind must be unpacked or copied anew first, and says how.
pub(crate) fn refuse_unusable(kind: FileKind) -> Result<()> {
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
    bail!("it is {kind}; {next_step}")
}

/// What the ZIP file at `path` is, and what to name in its place.
pub(crate) fn about_zip(path: &Path, bytes: &[u8]) -> String {
    let Ok(zip) = ZipArchive::new(Cursor::new(bytes)) else {
        return "it is a ZIP file that is damaged or cut short".to_owned();
    };
    let has = |name: &str| zip.index_for_name(name).is_some();
    let has_dex = has(&Archive::entry_name(0));
    if has_dex || has("AndroidManifest.xml") || has_archive_name(path) {
        about_app(path, has_dex)
    } else if zip.file_names_raw().any(belongs_to_rom) {
        "it is a ROM's ZIP file; unzip it, then any image inside, and name the folder".to_owned()
    } else if has("primary.prof") {
        "it is a .dm file with a profile, but no primary.vdex".to_owned()
    } else {
        "it is a ZIP file; unzip it, and name the folder".to_owned()
    }
}

fn about_app(path: &Path, has_dex: bool) -> String {
    let compiled: Vec<_> =
        compiled_beside(path).iter().map(|it| it.display().to_string()).collect();
    let next_step = match compiled.is_empty() {
        true => "name its .odex or .vdex, which Android keeps in oat/ISA/ beside it, or in \
                 /data/dalvik-cache"
            .to_owned(),
        false => format!("name a file that was compiled from it: {}", compiled.join(", ")),
    };
    let contents = if has_dex { "that has its DEX, which unzip gives" } else { "without a DEX" };
    format!("it is a ZIP file, an APK or JAR {contents}; {next_step}")
}

/// Whether `path` ends in `.apk` or `.jar`.
pub(crate) fn has_archive_name(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "apk" || extension == "jar")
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

/// The OAT and VDEX files that bear the name of `archive`, where Android puts them beside it.
pub(crate) fn compiled_beside(archive: &Path) -> Vec<PathBuf> {
    let stem = archive.file_stem().unwrap_or_default();
    let boot_stem = format!("boot-{}", stem.to_string_lossy());
    let is_compiled_from_it = |path: &PathBuf| {
        let is_compiled =
            ["odex", "oat", "vdex"].iter().any(|it| sibling(path, it) == unpacked_name(path));
        is_compiled
            && unpacked_name(path).file_stem().is_some_and(|own| own == stem || own == &*boot_stem)
    };
    files_around(folder_of(archive)).into_iter().filter(is_compiled_from_it).collect()
}

/// All that is in `home`, in `home/ISA` and in `home/oat/ISA`, in a stable order.
pub(crate) fn files_around(home: &Path) -> Vec<PathBuf> {
    let list = |folder: &Path| -> Vec<PathBuf> {
        folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()).collect()
    };
    let mut files = list(home);
    for folder in [files.clone(), list(&home.join("oat"))].concat() {
        if is_isa_folder(&folder) {
            files.extend(list(&folder));
        }
    }
    files.sort();
    files
}

/// Whether `folder` is named like `arm64`.
pub(crate) fn is_isa_folder(folder: &Path) -> bool {
    folder.file_name().is_some_and(|name| name.to_string_lossy().parse::<Isa>().is_ok())
}

/// Adds the next step to the `error` of an OAT file that cannot be read, such as a memory dump.
pub(crate) fn on_unreadable_oat(file: &[u8], error: oattool_reader::Error) -> anyhow::Error {
    if FileKind::of(file) == FileKind::DalvikOdex {
        return anyhow::anyhow!("{error}; deodex and extract-dex take it");
    }
    match oattool_reader::Extraction::of_damaged_oat(file, None) {
        Ok(extraction) if extraction.dex_count() != 0 => {
            anyhow::anyhow!("{error}; extract-dex may still recover its DEX")
        }
        _ => error.into(),
    }
}
