//! `dump`: everything about chosen methods: header, bytecode and native code.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use oattool_dex::{Dex, Dialect};
use oattool_reader::app::{AppClass, AppMethod};
use oattool_reader::{Address, Code, Position};
use serde::Serialize;

use super::disassemble::Disassembler;
use super::filter::Filter;
use super::{list, symbol};
use crate::commands::info;
use crate::files::subject::{CompanionArgs, Search, Subject, with_subject};
use crate::print::{self, Status, escape};

/// Show methods in full: header, bytecode and disassembled native code
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  oattool dump base.odex --method com.x.Foo.bar\n  \
                        oattool dump --oat-file=base.odex --header-only")]
pub(crate) struct Args {
    /// The OAT file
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
    /// Print one JSON object for each method
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    companions: CompanionArgs,
}

#[derive(Default, Serialize)]
struct Method {
    id: String,
    name: Option<String>,
    code_offset: Option<u32>,
    code_size: Option<u32>,
    address: Option<u64>,
    header: Option<Header>,
    registers: Option<Registers>,
    bytecode: Vec<Bytecode>,
    native: Vec<Native>,
}

#[derive(Serialize)]
struct Header {
    offset: u32,
    frame_size: u32,
    core_spill_mask: u32,
    core_spills: Vec<String>,
    fp_spill_mask: u32,
    fp_spills: Vec<String>,
    tables: Vec<Table>,
}

#[derive(Serialize)]
struct Table {
    region: &'static str,
    offset: u32,
}

#[derive(Serialize)]
struct Registers {
    total: u16,
    ins: u16,
    outs: u16,
}

#[derive(Serialize)]
struct Bytecode {
    pc: u32,
    text: String,
}

#[derive(Serialize)]
struct Native {
    address: u64,
    bytes: String,
    text: String,
    target: Option<String>,
    dex_pc: Option<u32>,
}

pub(crate) fn run(args: &Args) -> Result<Status> {
    let path = args.file.as_ref().or(args.oat_file.as_ref()).cloned().unwrap_or_default();
    let search = if args.header_only { Search::Everything } else { Search::DexFiles };
    with_subject(&path, &args.companions, search, |subject| {
        if args.list_classes || args.list_methods {
            return list::list(subject, &args.filter, args.list_methods, args.json);
        }
        let mut out = print::stdout();
        if args.header_only {
            out.write_all(info::describe_oat(subject, args.json).as_bytes())?;
        } else if !Dumper::new(subject, args)?.dump(&mut out)? && args.filter.is_set() {
            print::warning("nothing matches the filter");
        }
        out.flush()?;
        Ok(Status::Fine)
    })
}

struct Dumper<'s, 'a> {
    subject: &'s Subject<'a>,
    args: &'s Args,
    disassembler: Disassembler,
}

impl<'s, 'a> Dumper<'s, 'a> {
    fn new(subject: &'s Subject<'a>, args: &'s Args) -> Result<Self> {
        Ok(Self { subject, args, disassembler: Disassembler::new(subject.app.oat().isa())? })
    }

    /// Tells whether any method was chosen.
    fn dump(&self, out: &mut impl Write) -> Result<bool> {
        let (app, extraction) = (&self.subject.app, self.subject.app.extraction()?);
        let mut has_dumped = false;
        for index in 0..app.dex_count() {
            self.subject.warn_if_nameless(index);
            let mut chosen = Vec::new();
            for class in app.classes(index)? {
                chosen.extend(Some(class?).filter(|class| self.is_chosen(class)));
            }
            if chosen.is_empty() {
                continue;
            }
            // Quickened instructions have offsets where the restored ones have names.
            let restored = extraction.restored(index).ok();
            let restored = restored.as_ref().and_then(|restored| Dex::parse(restored.bytes()).ok());
            for class in &chosen {
                let definition = restored.map(|dex| dex.class(class.id().class())).transpose()?;
                self.dump_class(out, class, definition.or(class.definition()))?;
            }
            has_dumped = true;
        }
        Ok(has_dumped)
    }

    /// A class with a damaged method is chosen, so that its error is reported.
    fn is_chosen(&self, class: &AppClass<'_>) -> bool {
        let filter = &self.args.filter;
        filter.takes_class(class)
            && class
                .methods()
                .any(|method| method.map_or(true, |method| filter.takes_method(&method)))
    }

    /// `definition` has the bytecode to show.
    fn dump_class(
        &self,
        out: &mut impl Write,
        class: &AppClass<'_>,
        definition: Option<oattool_dex::Class<'_>>,
    ) -> Result<()> {
        if !self.args.json {
            let name = class.name().map(|name| format!(" {}", escape(name))).unwrap_or_default();
            let (status, kind) = (class.compiled().status(), class.compiled().kind().name());
            writeln!(out, "class {}{name} ({status}, {kind})\n", class.id())?;
        }
        let mut definitions = definition.into_iter().flat_map(|class| class.methods());
        for method in class.methods() {
            let (method, definition) = (method?, definitions.next().transpose()?);
            if self.args.filter.takes_method(&method) {
                let method = self.describe(&method, definition)?;
                match self.args.json {
                    true => out.write_all(print::json_line(&method).as_bytes())?,
                    false => method.write_text(out)?,
                }
            }
        }
        Ok(())
    }

    fn describe(
        &self,
        method: &AppMethod<'_>,
        definition: Option<oattool_dex::Method<'_>>,
    ) -> Result<Method> {
        let mut described = Method {
            id: method.id().to_string(),
            name: method.name().map(ToString::to_string),
            ..Method::default()
        };
        if let Some(code) = method.code()? {
            described.code_offset = method.entry().map(|entry| entry.code_offset());
            described.code_size = Some(code.size());
            described.address = method.address()?.map(Address::get);
            described.header = Some(self.header(&code)?);
            described.native = self.native(method, &code);
        }
        if let Some(code) = definition.map(|method| method.code()).transpose()?.flatten() {
            described.registers =
                Some(Registers { total: code.registers(), ins: code.ins(), outs: code.outs() });
            for instruction in code.instructions(Dialect::Current) {
                let instruction = instruction?;
                described
                    .bytecode
                    .push(Bytecode { pc: instruction.pc(), text: instruction.to_string() });
            }
        }
        Ok(described)
    }

    fn header(&self, code: &Code<'_>) -> Result<Header> {
        let (frame, isa) = (code.frame()?.unwrap_or_default(), self.subject.app.oat().isa());
        Ok(Header {
            offset: code.header_offset(),
            frame_size: frame.size(),
            core_spill_mask: frame.core_spill_mask(),
            core_spills: isa.core_spill_names(frame.core_spill_mask()),
            fp_spill_mask: frame.fp_spill_mask(),
            fp_spills: isa.fp_spill_names(frame.fp_spill_mask()),
            tables: code.tables().map(|(region, offset)| Table { region, offset }).collect(),
        })
    }

    fn native(&self, row: &AppMethod<'_>, code: &Code<'_>) -> Vec<Native> {
        let start = self.subject.app.oat().address_of(code.offset()).get();
        let positions = code.positions().unwrap_or_else(|error| {
            print::warning_about(
                &self.subject.files.path,
                &format!("method {}: {error}", row.id()),
            );
            Vec::new()
        });
        let mut rest = code.bytes();
        let mut lines = Vec::new();
        for instruction in self.disassembler.run(code.bytes(), start) {
            let bytes = rest.split_off(..instruction.size).unwrap_or_default();
            // A position is recorded for the address after its instruction: where a call returns.
            let end = code.size() - rest.len() as u32;
            let first = positions.partition_point(|position| position.native_pc() < end);
            let outside = instruction.target.filter(|target| {
                target.wrapping_sub(start) >= code.size().into() || *target == start
            });
            lines.push(Native {
                address: instruction.address,
                bytes: print::hex(bytes),
                text: instruction.text,
                target: outside.and_then(|target| {
                    symbol::branch_target(&self.subject.app, Address::new(target))
                }),
                dex_pc: positions
                    .get(first)
                    .filter(|position| position.native_pc() == end)
                    .map(Position::dex_pc),
            });
        }
        lines
    }
}

impl Method {
    fn write_text(&self, out: &mut impl Write) -> Result<()> {
        writeln!(
            out,
            "method {}{}",
            self.id,
            self.name.as_ref().map(|name| format!(" {}", escape(name))).unwrap_or_default()
        )?;
        if let (Some(offset), Some(size), Some(address), Some(header)) =
            (self.code_offset, self.code_size, self.address, &self.header)
        {
            let spills = |mask: u32, names: &[String]| {
                if mask == 0 {
                    "none".to_owned()
                } else {
                    format!("{mask:#x} ({})", names.join(", "))
                }
            };
            writeln!(
                out,
                "  code offset {offset:#x}, address {address:#x}, {size} bytes; header at {:#x}",
                header.offset
            )?;
            let (core, fp) = (
                spills(header.core_spill_mask, &header.core_spills),
                spills(header.fp_spill_mask, &header.fp_spills),
            );
            writeln!(
                out,
                "  frame {} bytes; core spills {core}; fp spills {fp}",
                header.frame_size
            )?;
            header.tables.iter().try_for_each(|table| {
                writeln!(out, "  in {} at {:#x}", table.region, table.offset)
            })?;
        } else {
            writeln!(out, "  no native code")?;
        }
        if let Some(Registers { total, ins, outs }) = self.registers {
            writeln!(out, "  bytecode (registers {total}, ins {ins}, outs {outs}):")?;
            self.bytecode.iter().try_for_each(|line| {
                writeln!(out, "    {:04x}: {}", line.pc, escape(&line.text))
            })?;
        }
        if !self.native.is_empty() {
            writeln!(out, "  native code:")?;
        }
        let width = self.native.iter().map(|line| line.bytes.len()).max().unwrap_or_default();
        for line in &self.native {
            let target = line
                .target
                .as_ref()
                .map(|name| format!("  ; {}", escape(name)))
                .unwrap_or_default();
            let position = line.dex_pc.map(|pc| format!("  ; dex pc {pc:04x}")).unwrap_or_default();
            writeln!(
                out,
                "    {:08x}: {:width$}  {}{target}{position}",
                line.address, line.bytes, line.text
            )?;
        }
        Ok(writeln!(out)?)
    }
}
