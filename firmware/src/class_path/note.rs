//! Telling the user why a DEX is not fully restored, and what would help.

use oattool_dex::deodex::Deodexed;
use oattool_dex::{ErrorKind, Quality, Restored};
use oattool_reader::class_path::Selection;
use oattool_writer::WarningKind;

use crate::report::{Advice, Warning, first_few};

/// `None` if there is nothing to add to the verdict.
pub(super) fn of(result: &Deodexed<'_>, selection: &Selection) -> Option<Warning> {
    let mut parts = Vec::new();
    if !result.missing_classes().is_empty() {
        parts.push(format!("Missing classes: {}", first_few(result.missing_classes(), " ")));
    }
    if result.misfits() != 0 {
        parts
            .push(format!("The class path does not fit {} of the instructions.", result.misfits()));
    }
    if !parts.is_empty() {
        parts.extend(selection.rejections().iter().map(|why| format!("Not used: {why}.")));
        if !selection.absent().is_empty() {
            parts.push(format!(
                "It needs this build's {}",
                first_few(selection.absent(), ", ") + "."
            ));
        }
    } else if selection.is_unchecked() && rests_on_class_path(result.restored()) {
        parts.push("The class path could not be checked without this build's boot.oat".to_owned());
    }
    let advice = (!parts.is_empty()).then_some(Advice::NameBootFiles);
    parts.extend(result.fault().map(ToString::to_string));
    let warning =
        Warning::new(WarningKind::MissingCompanion, parts.join(" ").trim_end_matches('.'));
    (!parts.is_empty()).then(|| warning.advising(advice))
}

/// Whether the verdict could be another with the right class path.
fn rests_on_class_path(restored: &Restored<'_>) -> bool {
    match restored.quality() {
        Quality::Exact => false,
        Quality::Damaged(damage) => damage.kind() == ErrorKind::Mismatch,
        _ => restored.quickened_opcodes() == 0,
    }
}
