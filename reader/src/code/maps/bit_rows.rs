//! The stack maps of Android 8 and 9: a header of LEB128 numbers, two tables of bytes, and then
//! five tables of bit fields without padding.
//!
//! The ids of inlined methods are in a table of their own, so that more methods can share their
//! stack maps. Follows ART's `runtime/stack_map.h` and `runtime/method_info.h`.

use super::bits::{Bits, Grid};
use super::byte_rows::{self, INLINE_INFO, REGISTER_MAP, REGISTER_MASK, STACK_MASK};
use super::row::{Row, Rows, locations};
use super::safepoint::{Inlined, Location};
use crate::base::Result;
use crate::base::cursor::{Cursor, offset_of};
use crate::code::tables::MethodTables;
use crate::format::isa::isa_facts;
use crate::format::layout::Table;

pub(super) struct BitRows<'a> {
    maps: Grid<'a>,
    register_masks: Grid<'a>,
    stack_masks: Grid<'a>,
    inlined: Grid<'a>,
    method_ids: Option<Cursor<'a>>,
    native_unit: u32,
}

impl<'a> BitRows<'a> {
    pub(super) fn read(tables: &MethodTables<'a>) -> Result<Option<Self>> {
        let Some(mut cursor) = tables.cursor(Table::CodeInfo, "stack maps") else {
            return Ok(None);
        };
        let (_register_maps, register_map_bytes) = (cursor.uleb()?, cursor.uleb()?);
        let (_catalog_entries, catalog_bytes) = (cursor.uleb()?, cursor.uleb()?);
        let (map_count, mut map_ends) = (cursor.uleb()?, [0; 6]);
        byte_rows::read_ends(&mut cursor, &mut map_ends)?;
        let (register_mask_count, register_mask_width) = (cursor.uleb()?, cursor.uleb()?);
        let (stack_mask_count, stack_mask_width) = (cursor.uleb()?, cursor.uleb()?);
        let (invoke_count, mut invoke_ends) = (cursor.uleb()?, [0; 3]);
        byte_rows::read_ends(&mut cursor, &mut invoke_ends)?;
        let (mut inlined_count, mut inlined_ends) = (0, [0; 5]);
        if map_ends[INLINE_INFO] > map_ends[REGISTER_MAP] {
            inlined_count = cursor.uleb()?;
            inlined_ends = byte_rows::read_inline_ends(&mut cursor)?;
        }
        cursor.bytes(register_map_bytes as usize)?;
        cursor.bytes(catalog_bytes as usize)?;

        let first = Bits::new(tables.rodata, offset_of(&cursor));
        let maps = Grid::with_ends(first, map_count, &map_ends)?;
        let register_masks = Grid::new(maps.end(), register_mask_count, &[register_mask_width])?;
        let stack_masks = Grid::new(register_masks.end(), stack_mask_count, &[stack_mask_width])?;
        let invokes = Grid::with_ends(stack_masks.end(), invoke_count, &invoke_ends)?;
        Ok(Some(Self {
            maps,
            register_masks,
            stack_masks,
            inlined: Grid::with_ends(invokes.end(), inlined_count, &inlined_ends)?,
            method_ids: tables.cursor(Table::MethodInfo, "method info"),
            native_unit: isa_facts(tables.isa).instruction_alignment,
        }))
    }

    /// The method info is a count, and that many ids of 16 bits.
    fn method_id(&self, index: u32) -> Result<u32> {
        let Some(mut cursor) = self.method_ids else {
            return Err(self.inlined.end().error("it has inlined methods, but no method info"));
        };
        if index >= cursor.uleb()? {
            return Err(cursor.error("an index is out of range"));
        }
        cursor.array(index, 2)?;
        Ok(cursor.u16()?.into())
    }
}

impl Rows for BitRows<'_> {
    fn all(&self) -> Result<Vec<Row>> {
        byte_rows::read_rows(&self.maps, self.native_unit)
    }

    fn references(&self, index: u32, _row: Row) -> Result<Vec<Location>> {
        let (mut registers, mut slots) = (0, Vec::new());
        if self.register_masks.filled_rows() > 0 {
            registers = self.register_masks.get(self.maps.get(index, REGISTER_MASK)?, 0)?;
        }
        if self.stack_masks.filled_rows() > 0 {
            slots = self.stack_masks.set_bits(self.maps.get(index, STACK_MASK)?, 0)?;
        }
        Ok(locations(registers, &slots))
    }

    fn inlined(&self, index: u32) -> Result<Vec<Inlined>> {
        match self.maps.optional(index, INLINE_INFO)? {
            Some(first) => byte_rows::read_inlined(&self.inlined, first, |at| self.method_id(at)),
            None => Ok(Vec::new()),
        }
    }
}
