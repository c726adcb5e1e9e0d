//! Telling the user why a DEX is not fully restored, and what would help.

use oattool_dex::deodex::Deodexed;
use oattool_dex::{ErrorKind, Quality, Restored};
use oattool_reader::class_path::Selection;

/// How many classes or files a message names.
const MOST_NAMED: usize = 5;

/// One or more sentences, or `None` if there is nothing to add to the verdict.
pub(super) fn of(result: &Deodexed<'_>, selection: &Selection) -> Option<String> {
    let mut sentences = Vec::new();
    if !result.missing_classes().is_empty() {
        sentences.push(format!("Missing classes: {}", first_few(result.missing_classes(), " ")));
    }
    if result.misfits() != 0 {
        let count = result.misfits();
        sentences.push(format!("The class path does not fit {count} of the instructions."));
    }
    if !sentences.is_empty() {
        sentences.extend(selection.rejections().iter().map(|why| format!("Not used: {why}.")));
        sentences.push(match selection.absent() {
            [] => "Name the boot files and libraries of this build with --boot.".to_owned(),
            absent => format!("Name this build's {} with --boot.", first_few(absent, ", ")),
        });
    } else if selection.is_unchecked() && rests_on_class_path(result.restored()) {
        let doubt = "The class path could not be checked; name this build's boot.oat with --boot.";
        sentences.push(doubt.to_owned());
    }
    sentences.extend(result.fault().map(|fault| format!("{fault}.")));
    (!sentences.is_empty()).then(|| sentences.join(" "))
}

/// Whether the verdict could be another with the right class path.
fn rests_on_class_path(restored: &Restored<'_>) -> bool {
    match restored.quality() {
        Quality::Exact => false,
        Quality::Damaged(damage) => damage.kind() == ErrorKind::Mismatch,
        _ => restored.quickened_opcodes() == 0,
    }
}

fn first_few(names: &[String], separator: &str) -> String {
    let named = names[..names.len().min(MOST_NAMED)].join(separator);
    match names.len().saturating_sub(MOST_NAMED) {
        0 => named,
        rest => format!("{named} (and {rest} more)"),
    }
}
