//! The stack maps of Android 10 and later: the tables that follow the numbers of a CodeInfo.
//!
//! Each table states its own rows and widths, or refers back to an equal table of an earlier
//! method. A cell holds its value plus one. Follows ART's `runtime/stack_map.h` and
//! `libartbase/base/bit_table.h`.

use super::bits::{Bits, Grid, MOST_COLUMNS};
use super::code_info;
use super::row::{Row, Rows, locations};
use super::safepoint::{CalleeDex, Inlined, Location};
use crate::base::Result;
use crate::code::tables::MethodTables;
use crate::format::isa::isa_facts;
use crate::format::layout::CodeInfoForm;

/// The table flags have this many bits for the tables that exist, then as many for the shared ones.
const TABLE_COUNT: u32 = 8;

/// The columns of the stack maps.
mod map {
    pub(super) const KIND: usize = 0;
    pub(super) const NATIVE_PC: usize = 1;
    pub(super) const DEX_PC: usize = 2;
    pub(super) const REGISTER_MASK: usize = 3;
    pub(super) const STACK_MASK: usize = 4;
    pub(super) const INLINED: usize = 5;
    pub(super) const COLUMNS: usize = 8;
}
const KIND_CATCH: u32 = 0;

/// The columns of the register masks, which are stored without their low zeros.
mod mask {
    pub(super) const VALUE: usize = 0;
    pub(super) const SHIFT: usize = 1;
    pub(super) const COLUMNS: usize = 2;
}

/// The columns of the inlined methods.
mod inlined {
    pub(super) const HAS_MORE: usize = 0;
    pub(super) const DEX_PC: usize = 1;
    pub(super) const METHOD: usize = 2;
    pub(super) const COLUMNS: usize = 6;
}

/// The columns of the methods that they refer to. Before Android 13 there is only the first.
mod method {
    pub(super) const ID: usize = 0;
    pub(super) const IS_IN_BOOT: usize = 1;
    pub(super) const DEX: usize = 2;
    pub(super) const COLUMNS: usize = 3;
}

pub(super) struct BitTables<'a> {
    maps: Grid<'a>,
    /// Stands at the second table. Most callers need only the first.
    rest: TableReader<'a>,
    method_columns: usize,
    native_unit: u32,
}

/// Reads the tables of one CodeInfo in their order.
#[derive(Clone, Copy)]
struct TableReader<'a> {
    bits: Bits<'a>,
    /// The table flags, shifted so that the lowest is the next table's. Android 10 has none.
    flags: Option<u32>,
}

impl<'a> TableReader<'a> {
    fn next(&mut self, columns: usize) -> Result<Grid<'a>> {
        let (exists, is_shared) = match &mut self.flags {
            Some(flags) => {
                let own = *flags;
                *flags >>= 1;
                (own & 1 == 1, own >> TABLE_COUNT & 1 == 1)
            }
            None => (true, self.bits.read(1)? == 1),
        };
        if !exists {
            return Grid::new(self.bits, 0, &[]);
        }
        if is_shared {
            let here = self.bits;
            let distance = self.bits.varint()?;
            return self.table_at(here.before(distance)?, columns);
        }
        let table = self.table_at(self.bits, columns)?;
        self.bits = table.end();
        Ok(table)
    }

    fn table_at(&self, mut bits: Bits<'a>, columns: usize) -> Result<Grid<'a>> {
        // The number of rows, then the width of each column.
        let mut shape = [0; 1 + MOST_COLUMNS];
        if self.flags.is_some() {
            bits.varints(&mut shape[..=columns], true)?;
        } else {
            shape[0] = bits.varint()?;
            if shape[0] > 0 {
                bits.varints(&mut shape[1..=columns], false)?;
            }
        }
        Grid::new(bits, shape[0], &shape[1..])
    }
}

impl<'a> BitTables<'a> {
    pub(super) fn read(tables: &MethodTables<'a>) -> Result<Option<Self>> {
        let Some(summary) = code_info::summary(tables)? else {
            return Ok(None);
        };
        let layout = &tables.layout.method;
        let flags = (layout.code_info != CodeInfoForm::Varints).then_some(summary.table_flags);
        let mut rest = TableReader { bits: summary.tables, flags };
        Ok(Some(Self {
            maps: rest.next(map::COLUMNS)?,
            rest,
            method_columns: if layout.inlines_across_dex { method::COLUMNS } else { 1 },
            native_unit: isa_facts(tables.isa).instruction_alignment,
        }))
    }
}

impl Rows for BitTables<'_> {
    fn all(&self) -> Result<Vec<Row>> {
        let mut rows = Vec::with_capacity(self.maps.filled_rows() as usize);
        let positions = self.maps.column(map::NATIVE_PC)?.zip(self.maps.column(map::DEX_PC)?);
        for ((native_pc, dex_pc), kind) in positions.zip(self.maps.column(map::KIND)?) {
            let Some(native_pc) = native_pc.checked_sub(1) else {
                return Err(self.maps.end().error("a stack map has no native position"));
            };
            rows.push(Row {
                native_pc: native_pc.wrapping_mul(self.native_unit),
                dex_pc: dex_pc.checked_sub(1),
                is_catch: kind.checked_sub(1) == Some(KIND_CATCH),
            });
        }
        Ok(rows)
    }

    fn references(&self, index: u32, _row: Row) -> Result<Vec<Location>> {
        let register_row = self.maps.optional(index, map::REGISTER_MASK)?;
        let stack_row = self.maps.optional(index, map::STACK_MASK)?;
        if register_row.is_none() && stack_row.is_none() {
            return Ok(Vec::new());
        }
        let mut rest = self.rest;
        let (register_masks, stack_masks) = (rest.next(mask::COLUMNS)?, rest.next(1)?);
        let (mut registers, mut slots) = (0, Vec::new());
        if let Some(row) = register_row {
            let value = register_masks.required(row, mask::VALUE)?;
            registers = value.unbounded_shl(register_masks.required(row, mask::SHIFT)?);
        }
        if let Some(row) = stack_row {
            slots = stack_masks.set_bits(row, 0)?;
        }
        Ok(locations(registers, &slots))
    }

    fn inlined(&self, index: u32) -> Result<Vec<Inlined>> {
        let Some(first) = self.maps.optional(index, map::INLINED)? else {
            return Ok(Vec::new());
        };
        let mut rest = self.rest;
        let (_register_masks, _stack_masks) = (rest.next(mask::COLUMNS)?, rest.next(1)?);
        let (calls, methods) = (rest.next(inlined::COLUMNS)?, rest.next(self.method_columns)?);
        let mut chain = Vec::new();
        for row in first.. {
            let callee = calls.required(row, inlined::METHOD)?;
            let is_in_boot = methods.optional(callee, method::IS_IN_BOOT)?.is_some();
            let dex = match methods.optional(callee, method::DEX)? {
                None => CalleeDex::Same,
                Some(index) if is_in_boot => CalleeDex::BootClassPath(index),
                Some(index) => CalleeDex::Record(index),
            };
            let id = methods.required(callee, method::ID)?;
            chain.push(Inlined::new(dex, id, calls.optional(row, inlined::DEX_PC)?));
            if calls.optional(row, inlined::HAS_MORE)?.is_none() {
                break;
            }
        }
        Ok(chain)
    }
}
