//! Telling the user why a DEX is not fully restored, and what would help.

use oattool_dex::Quality;
use oattool_dex::deodex::Deodexed;
use oattool_reader::class_path::Selection;

/// How many missing classes a message names.
const MOST_NAMED: usize = 5;

pub(super) fn of(result: &Deodexed<'_>, selection: &Selection) -> Option<String> {
    let quality = result.restored().quality();
    if *quality == Quality::Exact {
        return None;
    }
    let mut parts = Vec::new();
    let missing = result.missing_classes();
    if !missing.is_empty() {
        let mut names = missing[..missing.len().min(MOST_NAMED)].join(" ");
        if missing.len() > MOST_NAMED {
            names += &format!(" and {} more", missing.len() - MOST_NAMED);
        }
        parts.push(format!("the class path lacks {names}"));
    }
    if result.misfits() != 0 {
        let count = result.misfits();
        parts.push(format!("the class path does not fit {count} of the instructions"));
    }
    let needs_boot = !parts.is_empty();
    if needs_boot {
        parts.extend(
            selection.rejections().iter().map(|rejection| format!("not used: {rejection}")),
        );
        parts.push("name the boot files of this build with --boot".to_owned());
    } else if selection.is_unchecked() && result.restored().quickened_opcodes() == 0 {
        parts.push(
            "its own boot.oat is not at hand, so the class path could not be checked".to_owned(),
        );
    }
    parts.extend(result.fault().map(ToString::to_string));
    (!parts.is_empty()).then(|| parts.join("; "))
}
