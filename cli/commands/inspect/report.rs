//! What `dump` says about one method. The fields are those of its JSON.

use std::io::{self, Write};

use oattool_dex::{Code, Dialect};
use oattool_firmware::symbolize::InlinedFrame;
use serde::Serialize;

use crate::print::{escape, json_line};

#[derive(Default, Serialize)]
pub(super) struct Method {
    pub(super) id: String,
    pub(super) name: Option<String>,
    pub(super) code_offset: Option<u32>,
    pub(super) code_size: Option<u32>,
    pub(super) address: Option<u64>,
    pub(super) header: Option<Header>,
    pub(super) registers: Option<Registers>,
    pub(super) bytecode: Vec<Bytecode>,
    pub(super) native: Vec<Native>,
    pub(super) vmap: Vec<Value>,
    pub(super) safepoints: Vec<Safepoint>,
}

#[derive(Serialize)]
pub(super) struct Header {
    pub(super) offset: u32,
    pub(super) frame_size: u32,
    pub(super) core_spill_mask: u32,
    pub(super) core_spills: Vec<String>,
    pub(super) fp_spill_mask: u32,
    pub(super) fp_spills: Vec<String>,
    pub(super) tables: Vec<Table>,
}

#[derive(Serialize)]
pub(super) struct Table {
    pub(super) region: &'static str,
    pub(super) offset: u32,
}

#[derive(Serialize)]
pub(super) struct Registers {
    pub(super) total: u16,
    pub(super) ins: u16,
    pub(super) outs: u16,
}

#[derive(Serialize)]
pub(super) struct Bytecode {
    pub(super) pc: u32,
    pub(super) text: String,
}

#[derive(Serialize)]
pub(super) struct Native {
    pub(super) address: u64,
    pub(super) bytes: String,
    pub(super) text: String,
    pub(super) target: Option<String>,
    pub(super) dex_pc: Option<u32>,
    pub(super) slot: Option<Slot>,
    /// What it uses in the thread.
    pub(super) thread: Option<String>,
    pub(super) boot_image: Option<BootObject>,
}

/// A class, a method or a string of the boot image.
#[derive(Serialize)]
pub(super) struct BootObject {
    pub(super) kind: &'static str,
    pub(super) name: String,
}

/// A slot of .bss.
#[derive(Serialize)]
pub(super) struct Slot {
    pub(super) address: u64,
    pub(super) kind: &'static str,
    pub(super) index: u32,
    pub(super) name: Option<String>,
}

/// A register of the bytecode, the place where native code has it, or both.
#[derive(Serialize)]
pub(super) struct Value {
    pub(super) register: Option<u32>,
    pub(super) location: Option<String>,
}

#[derive(Serialize)]
pub(super) struct Safepoint {
    pub(super) address: u64,
    pub(super) dex_pc: Option<u32>,
    pub(super) is_catch: bool,
    pub(super) references: Vec<Value>,
    pub(super) inlined: Vec<InlinedFrame<'static>>,
}

impl Method {
    pub(super) fn add_bytecode(
        &mut self,
        code: Option<Code<'_>>,
        dialect: Dialect,
    ) -> oattool_dex::Result<()> {
        let Some(code) = code else { return Ok(()) };
        self.registers =
            Some(Registers { total: code.registers(), ins: code.ins(), outs: code.outs() });
        for instruction in code.instructions(dialect) {
            let instruction = instruction?;
            self.bytecode.push(Bytecode { pc: instruction.pc(), text: instruction.to_string() });
        }
        Ok(())
    }

    pub(super) fn write(&self, out: &mut impl Write, json: bool) -> io::Result<()> {
        if json { out.write_all(json_line(self).as_bytes()) } else { self.write_text(out) }
    }

    fn write_text(&self, out: &mut impl Write) -> io::Result<()> {
        match &self.name {
            Some(name) => writeln!(out, "method {} {}", self.id, escape(name))?,
            None => writeln!(out, "method {}", self.id)?,
        }
        self.write_header(out)?;
        if let Some(Registers { total, ins, outs }) = self.registers {
            writeln!(out, "  bytecode (registers {total}, ins {ins}, outs {outs}):")?;
            for line in &self.bytecode {
                writeln!(out, "    {:04x}: {}", line.pc, escape(&line.text))?;
            }
        }
        self.write_native(out)?;
        writeln!(out)
    }

    fn write_header(&self, out: &mut impl Write) -> io::Result<()> {
        let (Some(offset), Some(size), Some(address), Some(header)) =
            (self.code_offset, self.code_size, self.address, &self.header)
        else {
            return writeln!(out, "  no native code");
        };
        let Header { offset: header_offset, frame_size, .. } = header;
        writeln!(
            out,
            "  code offset {offset:#x}, address {address:#x}, {size} bytes; header at {header_offset:#x}"
        )?;
        let core = spills(header.core_spill_mask, &header.core_spills);
        let fp = spills(header.fp_spill_mask, &header.fp_spills);
        writeln!(out, "  frame {frame_size} bytes; core spills {core}; fp spills {fp}")?;
        for table in &header.tables {
            writeln!(out, "  in {} at {:#x}", table.region, table.offset)?;
        }
        if !self.vmap.is_empty() {
            writeln!(out, "  vmap: {}", values(&self.vmap))?;
        }
        Ok(())
    }

    /// A safepoint stands between two instructions: after the one that it is about, or before the
    /// first of a catch block.
    fn write_native(&self, out: &mut impl Write) -> io::Result<()> {
        if !self.native.is_empty() {
            writeln!(out, "  native code:")?;
        }
        let width = self.native.iter().map(|line| line.bytes.len()).max().unwrap_or_default();
        let mut safepoints = self.safepoints.iter().peekable();
        for line in &self.native {
            while let Some(safepoint) = safepoints.next_if(|next| next.address <= line.address) {
                safepoint.write_text(out)?;
            }
            write!(out, "    {:08x}: {:width$}  {}", line.address, line.bytes, line.text)?;
            if let Some(target) = &line.target {
                write!(out, "  ; {}", escape(target))?;
            }
            if let Some(name) = &line.thread {
                write!(out, "  ; {name}")?;
            }
            match &line.boot_image {
                Some(BootObject { kind: "string", name }) => {
                    write!(out, "  ; boot image string \"{}\"", escape(name))?
                }
                Some(BootObject { kind, name }) => {
                    write!(out, "  ; boot image {kind} {}", escape(name))?
                }
                None => {}
            }
            match &line.slot {
                Some(Slot { kind: "string", name: Some(text), .. }) => {
                    write!(out, "  ; .bss string \"{}\"", escape(text))?;
                }
                Some(Slot { kind, name: Some(name), .. }) => {
                    write!(out, "  ; .bss {kind} {}", escape(name))?
                }
                Some(Slot { kind, index, .. }) => write!(out, "  ; .bss {kind}@{index:04x}")?,
                None => {}
            }
            match line.dex_pc {
                Some(pc) => writeln!(out, "  ; dex pc {pc:04x}")?,
                None => writeln!(out)?,
            }
        }
        safepoints.try_for_each(|safepoint| safepoint.write_text(out))
    }
}

impl Safepoint {
    fn write_text(&self, out: &mut impl Write) -> io::Result<()> {
        if let (true, Some(pc)) = (self.is_catch, self.dex_pc) {
            writeln!(out, "      catch block at dex pc {pc:04x}:")?;
        }
        for call in &self.inlined {
            writeln!(out, "      inlined {}", escape(&call.to_string()))?;
        }
        if !self.references.is_empty() {
            writeln!(out, "      live references: {}", values(&self.references))?;
        }
        Ok(())
    }
}

fn spills(mask: u32, names: &[String]) -> String {
    if mask == 0 { "none".to_owned() } else { format!("{mask:#x} ({})", names.join(", ")) }
}

/// `v0 (r5), v3 ([sp+16])`, or only the half that is known.
fn values(values: &[Value]) -> String {
    let spell = |value: &Value| match (value.register, &value.location) {
        (Some(number), Some(location)) => format!("v{number} ({location})"),
        (Some(number), None) => format!("v{number}"),
        (None, location) => location.clone().unwrap_or_default(),
    };
    values.iter().map(spell).collect::<Vec<_>>().join(", ")
}
