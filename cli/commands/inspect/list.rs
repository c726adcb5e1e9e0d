//! `list`: the classes or methods of a file, a line each.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use oattool_reader::app::{AppClass, AppMethod};
use serde::Serialize;

use super::filter::Filter;
use crate::files::subject::{CompanionArgs, Search, Subject, with_subject};
use crate::print::{self, Status, escape};

/// List classes with their status, or methods with their code
///
/// Ids, names and code offsets are printed as `patch` takes them.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  oattool list base.odex\n  oattool list base.odex --methods --class com.x.Foo"
)]
pub(crate) struct Args {
    /// The OAT file
    file: PathBuf,
    /// List methods instead of classes; --method implies it
    #[arg(long)]
    methods: bool,
    #[command(flatten)]
    filter: Filter,
    /// Print one JSON object for each line
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    companions: CompanionArgs,
}

#[derive(Serialize)]
struct ClassLine<'r> {
    id: String,
    name: Option<&'r str>,
    status: String,
    status_value: i16,
    #[serde(rename = "type")]
    kind: &'static str,
    methods: Option<u32>,
    entries: usize,
}

#[derive(Serialize)]
struct MethodLine<'r> {
    id: String,
    name: Option<&'r str>,
    code_offset: Option<u32>,
    code_size: Option<u32>,
}

pub(crate) fn run(args: &Args) -> Result<Status> {
    with_subject(&args.file, &args.companions, Search::DexFiles, |subject| {
        list(subject, &args.filter, args.methods, args.json)
    })
}

pub(super) fn list(
    subject: &Subject<'_>,
    filter: &Filter,
    methods: bool,
    json: bool,
) -> Result<Status> {
    let mut out = print::stdout();
    let mut has_listed = false;
    for index in 0..subject.app.dex_count() {
        subject.warn_if_nameless(index);
        for class in subject.app.classes(index)? {
            let class = class?;
            if !filter.takes_class(&class) {
                continue;
            }
            if !methods && filter.method.is_none() {
                write_class(&mut out, &class, json)?;
                has_listed = true;
                continue;
            }
            for method in class.methods() {
                let method = method?;
                if filter.takes_method(&method) {
                    write_method(&mut out, &method, json)?;
                    has_listed = true;
                }
            }
        }
    }
    out.flush()?;
    if !has_listed && filter.is_set() {
        print::warning("nothing matches the filter");
    }
    Ok(Status::Fine)
}

fn write_class(out: &mut impl Write, row: &AppClass<'_>, json: bool) -> Result<()> {
    let (id, status, kind) =
        (row.id().to_string(), row.compiled().status(), row.compiled().kind().name());
    let name = row.name();
    if json {
        let (methods, entries) = (row.method_count(), row.compiled().entry_count());
        let line = ClassLine {
            id,
            name,
            status: status.to_string(),
            status_value: status.value(),
            kind,
            methods,
            entries,
        };
        return Ok(out.write_all(print::json_line(&line).as_bytes())?);
    }
    Ok(writeln!(out, "{id:<8} {status:<20} {kind:<13}  {}", escape(name.unwrap_or(&id)))?)
}

fn write_method(out: &mut impl Write, row: &AppMethod<'_>, json: bool) -> Result<()> {
    let (id, name) = (row.id().to_string(), row.name().map(ToString::to_string));
    let name = name.as_deref();
    let code = row.entry().zip(row.code()?).map(|(entry, code)| (entry.code_offset(), code.size()));
    if json {
        let (code_offset, code_size) = code.unzip();
        return Ok(out.write_all(
            print::json_line(&MethodLine { id, name, code_offset, code_size }).as_bytes(),
        )?);
    }
    // Columns by hand: padding through `write!` would take most of the time of a long listing.
    let mut columns = *b"                      -       -  ";
    if let Some((offset, size)) = code {
        columns[13..23].copy_from_slice(b"0x00000000");
        put_digits(&mut columns[..23], offset, 16);
        put_digits(&mut columns[..31], size, 10);
    }
    let name = escape(name.unwrap_or(&id));
    for part in [id.as_bytes(), &columns[id.len().min(12)..], name.as_bytes(), b"\n"] {
        out.write_all(part)?;
    }
    Ok(())
}

/// Writes `value` at the end of `field`.
fn put_digits(field: &mut [u8], mut value: u32, base: u32) {
    for place in field.iter_mut().rev() {
        *place = b"0123456789abcdef"[(value % base) as usize];
        value /= base;
        if value == 0 {
            break;
        }
    }
}
