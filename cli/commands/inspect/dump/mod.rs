//! `dump`: everything about chosen methods: header, bytecode, native code and maps.

mod describe;
mod disassemble;
mod loads;
mod thread;

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use oattool_dex::{Dex, RestoreOptions, Restored};
use oattool_firmware::{OwnedApp, Search};
use oattool_reader::app::AppClass;

use self::describe::Describer;
use super::bytecode::{self, Depth};
use super::filter::{Chosen, Filter};
use super::list;
use crate::commands::info;
use crate::open::{BootArgs, CompanionArgs, Opener};
use crate::print::{self, Status, escape};

/// Show methods in full: header, bytecode, disassembled native code and its maps
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  oattool dump base.odex --method com.x.Foo.bar\n  \
                        oattool dump --oat-file=base.odex --header-only")]
pub(crate) struct Args {
    /// The OAT file; or a VDEX, Dalvik ODEX, APK, JAR or DEX, for its bytecode
    #[arg(required_unless_present = "oat_file")]
    file: Option<PathBuf>,
    /// The OAT file, as oatdump takes it
    #[arg(long, value_name = "FILE", conflicts_with = "file")]
    oat_file: Option<PathBuf>,
    #[command(flatten)]
    filter: Filter,
    /// Show what `info` shows
    #[arg(long, conflicts_with_all = ["list_classes", "list_methods"])]
    header_only: bool,
    /// Show what `list` shows
    #[arg(long)]
    list_classes: bool,
    /// Show what `list --methods` shows
    #[arg(long)]
    list_methods: bool,
    /// Show what `list --dependencies` shows
    #[arg(long, conflicts_with_all = ["header_only", "list_classes", "list_methods"])]
    dependencies: bool,
    /// Print one JSON object for each method
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    companions: CompanionArgs,
    #[command(flatten)]
    boot: BootArgs,
}

pub(crate) fn run(args: &Args) -> Result<Status> {
    let path = args.file.as_ref().or(args.oat_file.as_ref()).cloned().unwrap_or_default();
    let search = if args.header_only { Search::Everything } else { Search::DexFiles };
    let firmware = Opener::of([&path]).companions(&args.companions).boot(&args.boot).open()?;
    if args.dependencies {
        return bytecode::show_dependencies(&firmware.dex_files(&path)?, args.json);
    }
    let input = firmware.input(&path);
    if !args.header_only && !input.as_ref().is_ok_and(list::has_machine_code) {
        let depth = match (args.list_methods, args.list_classes) {
            (true, _) => Depth::Methods,
            (_, true) => Depth::Classes,
            _ => Depth::Bytecode,
        };
        return bytecode::show(&firmware.dex_files(&path)?, &args.filter, depth, args.json);
    }
    crate::open::run_on(&firmware.app_of(input?, search)?, |app| {
        if args.list_classes || args.list_methods {
            return list::list(app, &args.filter, args.list_methods, args.json);
        }
        let mut out = print::stdout();
        if args.header_only {
            out.write_all(info::describe_oat(app, args.json).as_bytes())?;
        } else if !dump(&mut out, app, args)? && args.filter.is_set() {
            print::warning("nothing matches the filter");
        }
        out.flush()?;
        Ok(Status::Fine)
    })
}

/// Tells whether any method was chosen.
fn dump(out: &mut impl Write, owned: &OwnedApp, args: &Args) -> Result<bool> {
    let (app, symbolizer) = (owned.view(), owned.symbolizer());
    print::warnings_about(owned.path(), owned.missing_names(&symbolizer));
    let describer = Describer::new(owned, &symbolizer)?;
    let mut has_dumped = false;
    for index in 0..app.dex_count() {
        // Quickened instructions have offsets where the restored ones have names. Restoring takes a
        // while, so it waits for a method that was chosen.
        let mut restored = None;
        for class in app.classes(index)? {
            let class = class?;
            let mut methods = Vec::new();
            args.filter.for_each_method(&class, &symbolizer, |chosen| {
                methods.push(chosen);
                Ok(())
            })?;
            if methods.is_empty() {
                continue;
            }
            let restored = restored.get_or_insert_with(|| restore(owned, index));
            let definition = restored.as_ref().and_then(|restored| class_in(restored, &class));
            let definition = definition.or(class.definition());
            if !args.json {
                write_class_line(out, &class)?;
            }
            write_methods(out, &describer, methods, definition, args.json)?;
            has_dumped = true;
        }
    }
    Ok(has_dumped)
}

/// DEX `index` with its classes in the stored order. `None` if it is in its archive, where nothing
/// is quickened, or is too damaged to restore.
fn restore(app: &OwnedApp, index: usize) -> Option<Restored<'_>> {
    let dex = app.restore(index, RestoreOptions::new()).ok()?;
    if let Some(note) = dex.note().filter(|_| dex.restored().quickened_opcodes() > 0) {
        let note = print::advised(note, note.advice());
        print::warning_about(app.path(), &format!("DEX {index} stays partly quickened: {note}"));
    }
    Some(dex.into_restored())
}

/// The definition of `class` in its `restored` DEX, which must have it at the same position.
fn class_in<'r>(
    restored: &'r Restored<'_>,
    class: &AppClass<'_>,
) -> Option<oattool_dex::Class<'r>> {
    let found = Dex::parse(restored.bytes()).ok()?.class(class.id().class()).ok()?;
    (found.descriptor().ok()? == class.definition()?.descriptor().ok()?).then_some(found)
}

fn write_class_line(out: &mut impl Write, class: &AppClass<'_>) -> Result<()> {
    let name = class.name().map(|name| format!(" {}", escape(name))).unwrap_or_default();
    let (status, kind) = (class.compiled().status(), class.compiled().kind().name());
    Ok(writeln!(out, "class {}{name} ({status}, {kind})\n", class.id())?)
}

/// `class` has the bytecode to show.
fn write_methods(
    out: &mut impl Write,
    describer: &Describer<'_, '_>,
    methods: Vec<Chosen<'_>>,
    class: Option<oattool_dex::Class<'_>>,
    json: bool,
) -> Result<()> {
    let definitions = class.iter().flat_map(|class| class.methods());
    let definitions = definitions.collect::<Result<Vec<_>, _>>()?;
    for chosen in methods {
        let (method, name) = (&chosen.method, chosen.name().map(ToString::to_string));
        let bytecode = match definitions.get(method.id().position() as usize) {
            Some(definition) => definition.code()?,
            None => None,
        };
        describer.describe(method, name, bytecode)?.write(out, json)?;
    }
    Ok(())
}
