//! `patch`: edits of one OAT file, of a VDEX alone, or of a firmware.

// Each module uses only those above it.
mod parse;

mod args;

use anyhow::Result;
use clap::ArgMatches;
use oattool_firmware::Progress;
use oattool_firmware::patch::{Content, Edit, Patched};

pub(super) use self::args::Args;
use crate::open::Opener;
use crate::print::{self, Lines, Status};

pub(super) fn run(args: &Args, matches: &ArgMatches) -> Result<Status> {
    let edits = in_order(matches);
    let contents = edits.iter().filter_map(|edit| match (edit, edit.content()) {
        (Edit::MatchBoot(path), _) | (_, Some(Content::File(path))) => Some(path),
        _ => None,
    });
    let opener = Opener::of([&args.file]).companions(&args.companions).boot(&args.class_path);
    let firmware = opener.also(contents).also(&args.edits.file).open()?;
    let mut all =
        args.edits.file.as_ref().map(|path| firmware.edits(path)).transpose()?.unwrap_or_default();
    all.extend(edits);
    let job = |progress: &mut (dyn FnMut(Progress<'_, Patched>) -> _ + Send)| {
        firmware.patch_all(&all, &args.options(), progress)
    };
    let done = Lines::new(args.json).watch(job, |_, _, _| Ok(()))?;
    done.warnings().iter().for_each(print::library_warning);
    let mut text = String::new();
    for patched in done.files() {
        print::warnings_about(patched.path(), patched.warnings());
        text += &if args.json {
            print::json_line(patched)
        } else {
            describe(patched, firmware.is_one_file())
        };
    }
    if !args.json && done.files().iter().all(|patched| patched.written().is_empty()) {
        text += "dry run: nothing was written\n";
    }
    print::all(&text)
}

/// All edits in the order in which they were given, whichever flags they came with.
fn in_order(matches: &ArgMatches) -> Vec<Edit> {
    let mut edits: Vec<(usize, &Edit)> = Vec::new();
    for id in matches.ids().map(clap::Id::as_str) {
        if let Ok(Some(values)) = matches.try_get_many::<Edit>(id) {
            edits.extend(matches.indices_of(id).into_iter().flatten().zip(values));
        }
    }
    edits.sort_by_key(|edit| edit.0);
    edits.into_iter().map(|edit| edit.1.clone()).collect()
}

fn describe(patched: &Patched, is_only: bool) -> String {
    let (mut text, indent) = match is_only {
        true => (String::new(), ""),
        false => (format!("{}\n", print::escape(&print::path(patched.path()))), "  "),
    };
    for change in patched.changes() {
        text += &format!(
            "{indent}{}\n",
            print::change(change.subject(), change.before(), change.after())
        );
    }
    text + &print::wrote(patched.written())
}
