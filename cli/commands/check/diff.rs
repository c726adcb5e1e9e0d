//! `diff`: two files by meaning. What only moved is no difference.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use oattool_firmware::{Firmware, Search};
use oattool_reader::app::{Difference, Topic, Value};
use serde_json::json;

use crate::open::{CompanionArgs, Opener};
use crate::print::{self, Status};

/// Compare two OAT files by meaning, or the bytecode of two firmwares
///
/// The exit status is 1 if they differ.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  oattool diff base.odex patched.odex\n  oattool diff march.zip april.zip --summary"
)]
pub(crate) struct Args {
    /// The first OAT file; or the older folder, ROM, APK, JAR, VDEX or DEX
    a: PathBuf,
    /// The second
    b: PathBuf,
    /// Print a unified diff of the bytecode alone, as for anything but two OAT files
    #[arg(long)]
    bytecode: bool,
    /// The same, with only the names of the classes and methods
    #[arg(long)]
    summary: bool,
    /// Print one JSON object for each difference
    #[arg(long)]
    json: bool,
    /// They go with the first file; names found there serve for both
    #[command(flatten)]
    companions: CompanionArgs,
}

pub(crate) fn run(args: &Args) -> Result<Status> {
    let first = Opener::of([&args.a]).companions(&args.companions).open()?;
    let second = Opener::of([&args.b]).open()?;
    let is_oat = |firmware: &Firmware| {
        let is_other = |path| firmware.dex_files(path).is_ok_and(|it| it.app().is_none());
        firmware.is_one_file() && !is_other(&firmware.paths()[0])
    };
    if args.bytecode || args.summary || !is_oat(&first) || !is_oat(&second) {
        return super::changes::run(&first, &second, args.summary, args.json);
    }
    let (a, b) = (first.first_app(Search::DexFiles)?, second.first_app(Search::DexFiles)?);
    let is_nameless = |index| b.missing_dex(index).is_some() && a.missing_dex(index).is_some();
    if (0..a.view().dex_count()).any(is_nameless) {
        print::warnings_about(&args.a, a.missing_names(&a.symbolizer()));
    }

    let differences = a.view().diff(b.view())?;
    let mut out = print::stdout();
    for difference in &differences {
        let line = if args.json { json_line(difference) } else { text_line(difference) };
        out.write_all(line.as_bytes())?;
    }
    out.flush()?;
    Ok(if differences.is_empty() { Status::Fine } else { Status::Failed })
}

/// The words for what a difference is in.
struct Heading {
    kind: &'static str,
    id: Option<String>,
    field: Option<&'static str>,
}

impl Heading {
    fn of(difference: &Difference) -> Self {
        let (kind, id) = match difference.topic() {
            Topic::Key => return Self { kind: "key", id: None, field: None },
            Topic::Dex(index) => ("dex", Some(index.to_string())),
            Topic::Class(id) => ("class", Some(id.to_string())),
            Topic::Method(id) => ("method", Some(id.to_string())),
            _ => ("header", None),
        };
        Self { kind, id, field: Some(difference.field()) }
    }
}

fn json_line(difference: &Difference) -> String {
    let Heading { kind, id, field } = Heading::of(difference);
    let [a, b] = [difference.first(), difference.second()].map(|value| match value {
        Some(Value::Number(number)) => json!(number),
        Some(Value::Text(text)) => json!(text),
        Some(Value::Code(entry, size)) => {
            json!({ "code_offset": entry.code_offset(), "code_size": size })
        }
        _ => json!(null),
    });
    let name = difference.name();
    print::json_line(
        &json!({ "kind": kind, "id": id, "name": name, "field": field, "a": a, "b": b, "detail": difference.detail() }),
    )
}

fn text_line(difference: &Difference) -> String {
    let Heading { kind, id, field } = Heading::of(difference);
    let [a, b] = [difference.first(), difference.second()].map(|value| match value? {
        Value::Number(number) if *number < 0 || field == Some("version") => {
            Some(number.to_string())
        }
        Value::Number(number) => Some(format!("{number:08x}")),
        Value::Text(text) => Some(text.clone()),
        Value::Code(entry, size) => Some(format!("{size} bytes at {:#x}", entry.code_offset())),
        _ => None,
    });
    if let (None, None, Some(detail)) = (&a, &b, difference.detail()) {
        return format!("{kind} {}: {}\n", id.unwrap_or_default(), print::escape(detail));
    }
    let words = [(kind != "header").then_some(kind), id.as_deref(), difference.name(), field];
    let subject = words.into_iter().flatten().collect::<Vec<_>>().join(" ");
    print::change(&subject, a.as_deref(), b.as_deref()) + "\n"
}
