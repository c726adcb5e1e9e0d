//! What to say of a file that no job takes.

use std::io::Cursor;
use std::path::Path;

use oattool_reader::{Archive, Extraction, FileKind};
use zip::ZipArchive;

use super::lister::Files;
use super::paths::has_archive_name;
use crate::report::{Advice, Error, Result, bail};

const NAME_A_FILE: &str =
    "name one file in it, as in ROM!/system/framework/oat/arm64/services.odex";

/// Fails if a file of this kind is a whole ROM or must be copied anew, and says how.
pub(super) fn refuse_unusable(kind: FileKind) -> Result<()> {
    let next_step = match kind {
        _ if kind.holds_firmware() => NAME_A_FILE,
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
    } else if has("primary.prof") {
        "it is a .dm file with a profile, but no primary.vdex".to_owned()
    } else {
        format!("it is a ZIP file; {NAME_A_FILE}")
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
    let contents = if has_dex { "that has its DEX" } else { "without a DEX" };
    format!("it is a ZIP file, an APK or JAR {contents}; {next_step}")
}

/// Adds the next step to the `error` of an OAT file that cannot be read, such as a memory dump.
pub(crate) fn on_unreadable_oat(file: &[u8], error: oattool_reader::Error) -> Error {
    let has_dex = FileKind::of(file) == FileKind::DalvikOdex
        || Extraction::of_damaged_oat(file, None).is_ok_and(|it| it.dex_count() != 0);
    Error::from(error).advising(has_dex.then_some(Advice::Extract))
}
