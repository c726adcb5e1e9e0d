//! The three tables of the Quick compiler, up to Android 6.
//!
//! The *mapping table* pairs native and bytecode positions. The *GC map* says which registers of
//! the bytecode hold references at each. The *vmap table* says which of those registers live in
//! machine registers; all others have a fixed slot in the frame.
//!
//! Follows ART's `runtime/mapping_table.h`, `gc_map.h`, `vmap_table.h` and `stack.h`.

use std::cell::OnceCell;

use super::bits::{Bits, Grid};
use super::row::{Row, Rows, STACK_SLOT};
use super::safepoint::{Location, Promotion};
use crate::base::Result;
use crate::base::cursor::offset_of;
use crate::base::limits::MAX_POSITIONS_PER_METHOD;
use crate::code::tables::MethodTables;
use crate::format::isa::{Isa, isa_facts};
use crate::format::layout::{CodeInfoForm, Table};

/// The entry of a vmap table that parts core registers from floating-point ones.
const FP_MARKER: u16 = 0xffff;
/// From Android 5 an entry has this added, so that the marker fits into one byte.
const VMAP_BIAS: u16 = 2;

/// The columns of a GC map.
const NATIVE_PC: usize = 0;
const LIVE_REGISTERS: usize = 1;

/// Whether Quick compiled the method. Android 6 has two compilers, and ART tells their work apart
/// by the GC map.
pub(super) fn compiled(tables: &MethodTables<'_>) -> bool {
    match tables.layout.method.code_info {
        CodeInfoForm::None => true,
        CodeInfoForm::ByteFields => tables.find(Table::GcMap).is_some(),
        _ => false,
    }
}

pub(super) struct QuickMaps<'a> {
    tables: MethodTables<'a>,
    gc_map: OnceCell<Result<Option<GcMap<'a>>>>,
}

impl<'a> QuickMaps<'a> {
    pub(super) fn new(tables: &MethodTables<'a>) -> Self {
        Self { tables: tables.clone(), gc_map: OnceCell::new() }
    }
}

impl Rows for QuickMaps<'_> {
    fn all(&self) -> Result<Vec<Row>> {
        mapping_table(&self.tables)
    }

    fn references(&self, _index: u32, row: Row) -> Result<Vec<Location>> {
        match self.gc_map.get_or_init(|| GcMap::read(&self.tables)) {
            Ok(Some(gc_map)) if !row.is_catch => gc_map.references(row.native_pc),
            Ok(_) => Ok(Vec::new()),
            Err(error) => Err(error.clone()),
        }
    }
}

/// The table has two lists: the safepoints, and then the catch blocks.
fn mapping_table(tables: &MethodTables<'_>) -> Result<Vec<Row>> {
    let Some(mut cursor) = tables.cursor(Table::Mapping, "mapping table") else {
        return Ok(Vec::new());
    };
    let (total, safepoints) = (cursor.uleb()?, cursor.uleb()?);
    if total as usize > MAX_POSITIONS_PER_METHOD {
        return Err(cursor.error("too many entries"));
    }
    let mut rows = Vec::with_capacity(total as usize);
    let (mut native_pc, mut dex_pc) = (0u32, 0u32);
    for index in 0..total {
        if index == safepoints {
            (native_pc, dex_pc) = (0, 0);
        }
        if tables.layout.method.has_plain_maps {
            (native_pc, dex_pc) = (cursor.uleb()?, cursor.uleb()?);
        } else {
            native_pc = native_pc.wrapping_add(cursor.uleb()?);
            dex_pc = dex_pc.wrapping_add_signed(cursor.sleb()?);
        }
        rows.push(Row { native_pc, dex_pc: Some(dex_pc), is_catch: index >= safepoints });
    }
    Ok(rows)
}

/// A hash table from native positions to masks of the bytecode's registers.
struct GcMap<'a> {
    grid: Grid<'a>,
    by_native_pc: Vec<GcEntry>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct GcEntry {
    native_pc: u32,
    /// How far it lies from where ART starts to look. Of two for one position, ART finds the nearer.
    probes: u32,
    row: u32,
}

impl<'a> GcMap<'a> {
    fn read(tables: &MethodTables<'a>) -> Result<Option<Self>> {
        let Some(mut cursor) = tables.cursor(Table::GcMap, "GC map") else {
            return Ok(None);
        };
        // The low three bits count the bytes of a position, and the others those of a mask.
        let (widths, count) = (u32::from(cursor.u16()?), u32::from(cursor.u16()?));
        let first = Bits::new(tables.rodata, offset_of(&cursor));
        let grid = Grid::new(first, count, &[8 * (widths & 7), 8 * (widths >> 3)])?;
        let mut by_native_pc = Vec::new();
        for row in 0..count {
            let native_pc = grid.get(row, NATIVE_PC)?;
            let probes = (row + count - hash(native_pc) % count) % count;
            by_native_pc.push(GcEntry { native_pc, probes, row });
        }
        by_native_pc.sort_unstable();
        Ok(Some(Self { grid, by_native_pc }))
    }

    fn references(&self, native_pc: u32) -> Result<Vec<Location>> {
        let index = self.by_native_pc.partition_point(|entry| entry.native_pc < native_pc);
        let registers = match self.by_native_pc.get(index) {
            Some(entry) if entry.native_pc == native_pc => {
                self.grid.set_bits(entry.row, LIVE_REGISTERS)?
            }
            _ => Vec::new(),
        };
        Ok(registers.into_iter().map(Location::Virtual).collect())
    }
}

fn hash(native_pc: u32) -> u32 {
    let mixed = native_pc ^ native_pc >> 20 ^ native_pc >> 12;
    mixed ^ mixed >> 7 ^ mixed >> 4
}

/// The vmap table. It lists only the bytecode's registers: the nth of them lives in the nth
/// register that the frame saves.
pub(crate) fn promotions(tables: &MethodTables<'_>) -> Result<Vec<Promotion>> {
    let cursor = tables.cursor(Table::Vmap, "vmap table").filter(|_| compiled(tables));
    let (Some(mut cursor), Some(frame)) = (cursor, tables.header.frame(tables.layout)) else {
        return Ok(Vec::new());
    };
    let bias = if tables.layout.method.has_plain_maps { 0 } else { VMAP_BIAS };
    let (mut unused, mut is_fp) = (frame.core_spill_mask(), false);
    let mut promotions = Vec::new();
    for _ in 0..cursor.uleb()? {
        let entry = (cursor.uleb()? as u16).wrapping_sub(bias);
        if entry == FP_MARKER && !is_fp {
            (unused, is_fp) = (frame.fp_spill_mask(), true);
            continue;
        }
        if unused == 0 {
            return Err(cursor.error("it has more entries than the frame saves registers"));
        }
        let number = unused.trailing_zeros();
        unused &= unused - 1;
        if entry == FP_MARKER {
            // ARM saves its floating-point registers as one run, in which this one holds nothing.
            continue;
        }
        let location =
            if is_fp { Location::FpRegister(number) } else { Location::Register(number) };
        promotions.push(Promotion { virtual_register: entry.into(), location });
    }
    Ok(promotions)
}

/// Where a reference in the bytecode's register `number` lives.
///
/// From the top, a frame has the saved registers, a filler word and the locals. The arguments stay
/// in the caller's frame, above the pointer to the calling method.
pub(crate) fn locate(
    tables: &MethodTables<'_>,
    number: u32,
    bytecode: &oattool_dex::Code<'_>,
) -> Result<Option<Location>> {
    let frame = tables.header.frame(tables.layout).filter(|_| compiled(tables));
    let Some(frame) = frame.filter(|_| number < u32::from(bytecode.registers())) else {
        return Ok(None);
    };
    for Promotion { virtual_register, location } in promotions(tables)? {
        if virtual_register == number && matches!(location, Location::Register(_)) {
            return Ok(Some(location));
        }
    }
    let pointer_size = if isa_facts(tables.isa).is_64 { 8 } else { 4 };
    let fp_size = if matches!(tables.isa, Isa::Arm | Isa::Mips) { 4 } else { 8 };
    let locals = u32::from(bytecode.registers().saturating_sub(bytecode.ins()));
    let offset = if number < locals {
        let saved = frame.core_spill_mask().count_ones() * pointer_size
            + frame.fp_spill_mask().count_ones() * fp_size;
        frame.size().checked_sub(saved + STACK_SLOT + (locals - number) * STACK_SLOT)
    } else {
        // Before Android 6 a method is an object, and a reference to one has 32 bits.
        let is_object = tables.layout.method.code_info == CodeInfoForm::None;
        let method_size = if is_object { STACK_SLOT } else { pointer_size };
        frame.size().checked_add(method_size + (number - locals) * STACK_SLOT)
    };
    Ok(offset.map(Location::Stack))
}
