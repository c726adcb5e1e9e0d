//! `patch`: edits of one OAT file, or of a VDEX alone.

// Each module uses only those above it.
mod parse;

mod args;

use anyhow::Result;
use clap::ArgMatches;
use oattool_firmware::patch::{Content, Edit, Patched};

pub(super) use self::args::Args;
use crate::open::Opener;
use crate::print::{self, Status};

pub(super) fn run(args: &Args, matches: &ArgMatches) -> Result<Status> {
    let edits = in_order(matches);
    let contents = edits.iter().filter_map(|edit| match (edit, edit.content()) {
        (Edit::MatchBoot(path), _) | (_, Some(Content::File(path))) => Some(path),
        _ => None,
    });
    let opener = Opener::of([&args.file]).companions(&args.companions).boot(&args.class_path);
    let patched = opener.also(contents).open()?.patch(&args.file, &edits, &args.options())?;
    print::warnings_about(&args.file, patched.warnings());
    print::all(&if args.json { print::json_line(&patched) } else { describe(&patched) })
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

fn describe(patched: &Patched) -> String {
    let mut text = String::new();
    for change in patched.changes() {
        text += &(print::change(change.subject(), change.before(), change.after()) + "\n");
    }
    match patched.written() {
        [] => text + "dry run: nothing was written\n",
        written => text + &print::wrote(written),
    }
}
