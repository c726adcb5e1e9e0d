//! `find`: classes, methods, fields, strings and callers, in a whole firmware.

use std::path::PathBuf;

use anyhow::Result;
use oattool_firmware::find::{Certainty, Hit, Query};
use oattool_firmware::{ErrorKind, Firmware};

use crate::open::{BootArgs, CompanionArgs, Opener};
use crate::print::{self, Lines, Status, escape};

/// Search a file, a folder or a ROM for definitions, strings and callers
///
/// In a name or a string, `*` stands for any text and `?` for any character. The exit status is 0 if
/// something was found, 1 if nothing was in files that could all be searched, and else 2.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  oattool find ota.zip --method '*.isKeyValid'\n  oattool find firmware/ --string '*ro.debuggable*'"
)]
pub(crate) struct Args {
    /// Files with a DEX, folders, or ROMs
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    query: QueryArgs,
    /// Print one JSON object for each hit, and for each file that could not be searched
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    companions: CompanionArgs,
    #[command(flatten)]
    boot: BootArgs,
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
struct QueryArgs {
    /// Where this class is defined
    #[arg(long)]
    class: Option<String>,
    /// Where this method is defined
    #[arg(long)]
    method: Option<String>,
    /// Where this field is defined
    #[arg(long)]
    field: Option<String>,
    /// The methods that load this whole string
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    string: Option<String>,
    /// The methods that call this one, also by the name of a subclass or an interface
    #[arg(long, value_name = "METHOD")]
    callers: Option<String>,
    /// The compiled methods that hold a copy of this one: recorded, or possible
    #[arg(long, value_name = "METHOD")]
    inliners: Option<String>,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    let QueryArgs { class, method, field, string, callers, inliners } = &args.query;
    let kinds: [fn(String) -> Query; 6] =
        [Query::Class, Query::Method, Query::Field, Query::String, Query::Callers, Query::Inliners];
    let mut queries = [class, method, field, string, callers, inliners].into_iter().zip(kinds);
    let query = queries
        .find_map(|(text, kind)| text.clone().map(kind))
        .unwrap_or(Query::Class(String::new()));
    let opened = Opener::of(&args.paths).companions(&args.companions).boot(&args.boot).open();
    // Status 1 would claim that nothing is there.
    opened.and_then(|firmware| search(&firmware, &query, args.json)).or_else(|error| {
        match print::is_closed_pipe(&error) {
            true => Err(error),
            false => {
                print::error(&print::causes(&error));
                Ok(Status::Troubled)
            }
        }
    })
}

fn search(firmware: &Firmware, query: &Query, json: bool) -> Result<Status> {
    let report = Lines::new(json).watch(
        |progress| firmware.find(query, progress),
        |lines, entry, hit| {
            lines.text(&format!(
                "{}\n",
                escape(&format!("{}: {}", entry.path().display(), describe(hit)))
            ))
        },
    )?;
    let failures: Vec<_> =
        report.entries().iter().filter_map(|entry| entry.result().err()).collect();
    let (hit_count, partly) = (report.entries().len() - failures.len(), report.warnings().len());
    if !failures.is_empty() || partly > 0 {
        print::note(&format!(
            "oattool: {}; {} could not be searched, and {partly} only in part",
            print::count(hit_count, "hit"),
            print::count(failures.len(), "file")
        ));
    }
    // A dump that lacks some files is no error, but leaves open what they have.
    let is_damaged = failures.iter().any(|error| error.kind() != ErrorKind::MissingCompanion);
    Ok(match hit_count {
        1.. if !is_damaged => Status::Fine,
        0 if failures.is_empty() && partly == 0 => Status::Failed,
        _ => Status::Troubled,
    })
}

fn describe(hit: &Hit) -> String {
    let state = match hit.certainty() {
        Some(Certainty::Recorded) => "compiled, recorded",
        Some(_) => "compiled, possible",
        None if hit.is_compiled() => "compiled",
        None => "not compiled",
    };
    format!(
        "{} ({state}){}",
        hit.name(),
        hit.uses().map(|used| format!(": {used}")).unwrap_or_default()
    )
}
