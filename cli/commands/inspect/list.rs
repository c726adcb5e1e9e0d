//! `list`: the classes or methods of a file, a line each.

use std::fmt::Write as _;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use oattool_firmware::{Input, OwnedApp, ProfiledMethod, Search};
use oattool_reader::app::{AppClass, AppMethod};
use oattool_reader::{FileKind, Oat};
use serde::Serialize;

use super::bytecode::{self, Depth};
use super::filter::{Chosen, Filter};
use crate::commands::art;
use crate::open::{CompanionArgs, Opener};
use crate::print::{self, Status, escape};

/// List classes with their status, or methods with their code
///
/// Ids, names and code offsets are printed as `patch` takes them. After a method's code offset and
/// size comes its address, as a disassembler shows it.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  oattool list base.odex\n  oattool list base.odex --methods --class com.x.Foo"
)]
pub(crate) struct Args {
    /// The OAT file; a VDEX, Dalvik ODEX, APK, JAR or DEX; or an .art image, to list the entry points of its methods
    file: PathBuf,
    /// List methods instead of classes; --method implies it
    #[arg(long)]
    methods: bool,
    /// List the methods of a profile, and whether each was compiled [default: the one with the APK]
    #[arg(long, value_name = "FILE", num_args = 0..=1, conflicts_with_all = ["methods", "class", "method"])]
    profile: Option<Option<PathBuf>>,
    /// List what the verifier has assumed, which the VDEX keeps
    #[arg(long, conflicts_with_all = ["methods", "class", "method", "profile"])]
    dependencies: bool,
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
    id: &'r str,
    name: Option<&'r str>,
    code_offset: Option<u32>,
    code_size: Option<u32>,
    address: Option<u64>,
}

pub(crate) fn run(args: &Args) -> Result<Status> {
    let firmware = Opener::of([&args.file]).companions(&args.companions).open()?;
    let input = firmware.input(&args.file);
    if args.dependencies {
        return bytecode::show_dependencies(&firmware.dex_files(&args.file)?, args.json);
    } else if args.profile.is_none() && !input.as_ref().is_ok_and(has_machine_code) {
        let depth = if args.methods { Depth::Methods } else { Depth::Classes };
        return bytecode::show(&firmware.dex_files(&args.file)?, &args.filter, depth, args.json);
    }
    let input = input?;
    if input.kind() == FileKind::Image {
        let takes = |class: &AppClass<'_>, method: &AppMethod<'_>| {
            args.filter.takes_class(class) && args.filter.takes_method(method)
        };
        let takes = args.filter.is_set().then_some(&takes as _);
        return art::list::run(&firmware, &input, takes, args.json);
    }
    let app = firmware.app_of(input, Search::DexFiles)?;
    print::warnings_about(&args.file, app.warnings());
    if let Some(profile) = &args.profile {
        return list_profile(&app, profile.as_deref(), args.json);
    }
    list(&app, &args.filter, args.methods, args.json)
        .with_context(|| args.file.display().to_string())
}

/// Whether it is no file of bytecode alone. What it is then is for its reader to say.
pub(super) fn has_machine_code(input: &Input) -> bool {
    !matches!(input.kind(), FileKind::Vdex | FileKind::Dex | FileKind::DalvikOdex)
}

fn list_profile(app: &OwnedApp, profile: Option<&Path>, json: bool) -> Result<Status> {
    let (methods, warnings) = app.profiled_methods(profile)?;
    print::warnings_about(app.path(), warnings);
    let line = |method: &ProfiledMethod| {
        let state = if method.is_compiled() { "compiled" } else { "not compiled" };
        match json {
            true => print::json_line(method),
            false => format!(
                "{:<12} {state:<12}  {:<24} {}\n",
                method.id(),
                method.reasons().join(","),
                escape(method.name())
            ),
        }
    };
    print::all(&methods.iter().map(line).collect::<String>())?;
    let compiled = methods.iter().filter(|method| method.is_compiled()).count();
    print::note(&format!("{compiled} of the profile's {} methods are compiled", methods.len()));
    Ok(Status::Fine)
}

pub(super) fn list(app: &OwnedApp, filter: &Filter, methods: bool, json: bool) -> Result<Status> {
    let mut out = print::stdout();
    let symbolizer = app.symbolizer();
    print::warnings_about(app.path(), app.missing_names(&symbolizer));
    let (mut has_listed, mut scratch) = (false, String::new());
    for index in 0..app.view().dex_count() {
        for class in app.view().classes(index)? {
            let class = class?;
            if methods || filter.is_about_methods() {
                filter.for_each_method(&class, &symbolizer, |chosen| {
                    has_listed = true;
                    let line = MethodLine::of(app.view().oat(), &chosen, &mut scratch)?;
                    write_method(&mut out, &line, json)
                })?;
            } else if filter.takes_class(&class) {
                write_class(&mut out, &class, json)?;
                has_listed = true;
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

impl<'r> MethodLine<'r> {
    /// The id and the name go into `scratch`, so that no line needs an allocation of its own.
    fn of(oat: &Oat<'_>, row: &Chosen<'_>, scratch: &'r mut String) -> Result<Self> {
        scratch.clear();
        write!(scratch, "{}", row.method.id())?;
        let id_size = scratch.len();
        if let Some(name) = row.name() {
            write!(scratch, "{name}")?;
        }
        let ((id, name), code) = (scratch.split_at(id_size), row.method.code()?);
        Ok(Self {
            id,
            name: row.name().map(|_| name),
            code_offset: row
                .method
                .entry()
                .filter(|_| code.is_some())
                .map(|entry| entry.code_offset()),
            code_size: code.as_ref().map(|code| code.size()),
            address: code.map(|code| oat.address_of(code.offset()).get()),
        })
    }
}

fn write_method(out: &mut impl Write, line: &MethodLine<'_>, json: bool) -> Result<()> {
    if json {
        return Ok(out.write_all(print::json_line(line).as_bytes())?);
    }
    // Columns by hand: padding through `write!` would take most of the time of a long listing.
    let mut columns = *b"                      -       -           -  ";
    if let (Some(offset), Some(size), Some(address)) =
        (line.code_offset, line.code_size, line.address)
    {
        columns[13..23].copy_from_slice(b"0x00000000");
        put_digits(&mut columns[..23], offset.into(), 16);
        put_digits(&mut columns[..31], size.into(), 10);
        columns[33..43].copy_from_slice(b"0x00000000");
        put_digits(&mut columns[..43], address, 16);
    }
    let (id, name) = (line.id, escape(line.name.unwrap_or(line.id)));
    for part in [id.as_bytes(), &columns[id.len().min(12)..], name.as_bytes(), b"\n"] {
        out.write_all(part)?;
    }
    Ok(())
}

/// Writes `value` at the end of `field`.
fn put_digits(field: &mut [u8], mut value: u64, base: u64) {
    for place in field.iter_mut().rev() {
        *place = b"0123456789abcdef"[(value % base) as usize];
        value /= base;
        if value == 0 {
            break;
        }
    }
}
