//! The stack maps of Android 6's Optimizing compiler: rows of fields that are whole bytes.
//!
//! It records no inlined methods. Follows ART's
//! `runtime/stack_map.h`.

use super::bits::{Bits, Grid};
use super::row::{Row, Rows, locations};
use super::safepoint::Location;
use crate::base::Result;
use crate::base::cursor::{Cursor, offset_of};
use crate::code::tables::MethodTables;
use crate::format::layout::Table;

const REGISTER_MASK: usize = 0;
const STACK_MASK: usize = 1;
const DEX_PC: usize = 2;
const NATIVE_PC: usize = 3;

/// The first kind of entry in the catalog of locations that has a word after it.
const FIRST_LARGE_KIND: u8 = 5;

pub(super) struct ByteFields<'a>(Grid<'a>);

impl<'a> ByteFields<'a> {
    pub(super) fn read(tables: &MethodTables<'a>) -> Result<Option<Self>> {
        let Some(mut cursor) = tables.cursor(Table::Vmap, "stack maps") else {
            return Ok(None);
        };
        let (_size, encoding) = (cursor.u32()?, u32::from(cursor.u16()?));
        let (catalog_entries, count, mask_bytes) = (cursor.u32()?, cursor.u32()?, cursor.u32()?);
        skip_catalog(&mut cursor, catalog_entries, FIRST_LARGE_KIND)?;

        // After one flag, three bits for each field count its bytes.
        let [inline_info, register_map, dex_pc, native_pc, register_mask] =
            [1, 4, 7, 10, 13].map(|shift| 8 * (encoding >> shift & 7));
        let stack_mask = mask_bytes.saturating_mul(8);
        let widths = [register_mask, stack_mask, dex_pc, native_pc, register_map, inline_info];
        let first = Bits::new(tables.rodata, offset_of(&cursor));
        Ok(Some(Self(Grid::new(first, count, &widths)?)))
    }
}

impl Rows for ByteFields<'_> {
    fn all(&self) -> Result<Vec<Row>> {
        let mut rows = Vec::with_capacity(self.0.filled_rows() as usize);
        for index in 0..self.0.filled_rows() {
            let (native_pc, dex_pc) = (self.0.get(index, NATIVE_PC)?, self.0.get(index, DEX_PC)?);
            rows.push(Row { native_pc, dex_pc: Some(dex_pc), is_catch: false });
        }
        Ok(rows)
    }

    fn references(&self, index: u32, _row: Row) -> Result<Vec<Location>> {
        Ok(locations(self.0.get(index, REGISTER_MASK)?, &self.0.set_bits(index, STACK_MASK)?))
    }
}

/// Skips the catalog of the places where values live, whose size is not stored. An entry is a
/// byte, with its kind in the low three bits.
pub(super) fn skip_catalog(cursor: &mut Cursor<'_>, entries: u32, first_large: u8) -> Result<()> {
    for _ in 0..entries {
        if cursor.u8()? & 7 >= first_large {
            cursor.u32()?;
        }
    }
    Ok(())
}
