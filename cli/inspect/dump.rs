//! `dump`: everything about chosen methods: header, bytecode and native code.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use oattool_dex::{Dex, Dialect};
use oattool_reader::{Code, Entry, Extraction, Position};
use serde::Serialize;

use super::disassemble::Disassembler;
use super::members::{self, ClassRow, Filter, MethodRow};
use super::symbol::Symbols;
use super::{info, list};
use crate::print::{self, Status, escape};
use crate::subject::{CompanionArgs, Subject, with_subject};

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

#[derive(Serialize)]
struct Method<'r> {
    id: String,
    name: Option<&'r str>,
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
    with_subject(&path, &args.companions, |subject| {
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
    symbols: Symbols<'s, 'a>,
    disassembler: Disassembler,
}

impl<'s, 'a> Dumper<'s, 'a> {
    fn new(subject: &'s Subject<'a>, args: &'s Args) -> Result<Self> {
        Ok(Self {
            subject,
            args,
            symbols: Symbols::new(subject),
            disassembler: Disassembler::new(subject.oat.isa())?,
        })
    }

    /// Tells whether any method was chosen.
    fn dump(&self, out: &mut impl Write) -> Result<bool> {
        let (oat, filter) = (&self.subject.oat, &self.args.filter);
        let extraction = Extraction::of_oat(oat, self.subject.vdex())?;
        let (mut has_warned, mut has_dumped) = (false, false);
        for index in 0..oat.records().len() {
            let stored = members::dex_or_hint(self.subject, index, &mut has_warned)?;
            let is_chosen = |class: &ClassRow<'_>| {
                filter.takes_class(class)
                    && class
                        .methods()
                        .any(|method| method.map_or(true, |method| filter.takes_method(&method)))
            };
            if !members::classes(oat, index, stored)
                .any(|class| class.map_or(true, |class| is_chosen(&class)))
            {
                continue;
            }
            // Quickened instructions have offsets where the restored ones have names.
            let restored = extraction.restored(index).ok();
            let dex =
                restored.as_ref().and_then(|restored| Dex::parse(restored.bytes()).ok()).or(stored);
            for class in members::classes(oat, index, dex) {
                let class = class?;
                if is_chosen(&class) {
                    self.dump_class(out, &class)?;
                    has_dumped = true;
                }
            }
        }
        Ok(has_dumped)
    }

    fn dump_class(&self, out: &mut impl Write, row: &ClassRow<'_>) -> Result<()> {
        if !self.args.json {
            let name =
                row.name.as_deref().map(|name| format!(" {}", escape(name))).unwrap_or_default();
            writeln!(
                out,
                "class {}{name} ({}, {})\n",
                row.id,
                row.class.status(),
                row.class.kind().name()
            )?;
        }
        for row in row.methods() {
            let row = row?;
            if self.args.filter.takes_method(&row) {
                let method = self.describe(&row)?;
                if self.args.json {
                    out.write_all(print::json_line(&method).as_bytes())?
                } else {
                    method.write_text(out)?
                }
            }
        }
        Ok(())
    }

    fn describe<'r>(&self, row: &'r MethodRow<'_>) -> Result<Method<'r>> {
        let oat = &self.subject.oat;
        let code: Option<(Entry, Code<'_>)> = row.code(oat)?;
        let bytecode = row.definition.as_ref().map(|method| method.code()).transpose()?.flatten();
        let instructions = bytecode.iter().flat_map(|code| code.instructions(Dialect::Current));
        let line = |instruction: oattool_dex::Instruction<'_>| Bytecode {
            pc: instruction.pc(),
            text: instruction.to_string(),
        };
        Ok(Method {
            id: row.id.to_string(),
            name: row.name.as_deref(),
            code_offset: code.as_ref().map(|(entry, _)| entry.code_offset()),
            code_size: code.as_ref().map(|(_, code)| code.size()),
            address: code
                .as_ref()
                .map(|(_, code)| oat.data_address().wrapping_add(code.start().into())),
            header: code.as_ref().map(|(_, code)| self.header(code)).transpose()?,
            registers: bytecode.as_ref().map(|code| Registers {
                total: code.registers(),
                ins: code.ins(),
                outs: code.outs(),
            }),
            bytecode: instructions
                .map(|instruction| instruction.map(line))
                .collect::<Result<_, _>>()?,
            native: code.as_ref().map(|(_, code)| self.native(row, code)).unwrap_or_default(),
        })
    }

    fn header(&self, code: &Code<'_>) -> Result<Header> {
        let (frame, isa) = (code.frame()?.unwrap_or_default(), self.subject.oat.isa());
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

    fn native(&self, row: &MethodRow<'_>, code: &Code<'_>) -> Vec<Native> {
        let start = self.subject.oat.data_address().wrapping_add(code.start().into());
        let positions = code.positions().unwrap_or_else(|error| {
            print::warning_about(&self.subject.files.path, &format!("method {}: {error}", row.id));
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
                target: outside.and_then(|target| self.symbols.branch_target(target)),
                dex_pc: positions
                    .get(first)
                    .filter(|position| position.native_pc() == end)
                    .map(Position::dex_pc),
            });
        }
        lines
    }
}

impl Method<'_> {
    fn write_text(&self, out: &mut impl Write) -> Result<()> {
        writeln!(
            out,
            "method {}{}",
            self.id,
            self.name.map(|name| format!(" {}", escape(name))).unwrap_or_default()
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
