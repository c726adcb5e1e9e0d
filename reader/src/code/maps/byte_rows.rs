//! The stack maps of Android 7: rows of bit fields, each row padded to whole bytes.
//!
//! After the header come the rows, a catalog of locations, and then the register maps and the
//! inlined methods. Follows ART's `runtime/stack_map.h`.

use super::bits::{Bits, Grid};
use super::byte_fields::skip_catalog;
use super::row::{Row, Rows, locations, mark_catch_blocks};
use super::safepoint::{CalleeDex, Inlined, Location};
use crate::base::Result;
use crate::base::cursor::{Cursor, OatData, offset_of};
use crate::code::tables::MethodTables;
use crate::format::layout::Table;

/// The columns of a stack map. Android 8 and 9 have the same, but for indexes in place of masks.
pub(super) const NATIVE_PC: usize = 0;
pub(super) const DEX_PC: usize = 1;
pub(super) const REGISTER_MAP: usize = 2;
pub(super) const INLINE_INFO: usize = 3;
pub(super) const REGISTER_MASK: usize = 4;
pub(super) const STACK_MASK: usize = 5;

/// The columns of an inlined method.
const IS_LAST: usize = 0;
const METHOD: usize = 1;
const INLINED_DEX_PC: usize = 2;

/// The compiler stops long before this.
const DEEPEST_INLINING: u32 = 256;
const FIRST_LARGE_KIND: u8 = 6;

pub(super) struct ByteRows<'a> {
    rodata: OatData<'a>,
    maps: Grid<'a>,
    catalog: Cursor<'a>,
    catalog_entries: u32,
    inline_ends: [u32; 5],
}

impl<'a> ByteRows<'a> {
    pub(super) fn read(tables: &MethodTables<'a>) -> Result<Option<Self>> {
        let Some(mut cursor) = tables.cursor(Table::Vmap, "stack maps") else {
            return Ok(None);
        };
        let (_size, count) = (cursor.uleb()?, cursor.uleb()?);
        let (row_bytes, catalog_entries) = (cursor.uleb()?, cursor.uleb()?);
        // The stack mask takes the rest of the row.
        let mut ends = [row_bytes.saturating_mul(8); 6];
        read_ends(&mut cursor, &mut ends[..STACK_MASK])?;
        let mut inline_ends = [0; 5];
        if ends[INLINE_INFO] > ends[REGISTER_MAP] {
            inline_ends = read_inline_ends(&mut cursor)?;
            inline_ends[4] = inline_ends[4].next_multiple_of(8);
        }
        let maps = Grid::with_ends(Bits::new(tables.rodata, offset_of(&cursor)), count, &ends)?;
        cursor.array(count, row_bytes as usize)?;
        Ok(Some(Self {
            rodata: tables.rodata,
            maps,
            catalog: cursor,
            catalog_entries,
            inline_ends,
        }))
    }
}

impl Rows for ByteRows<'_> {
    fn all(&self) -> Result<Vec<Row>> {
        read_rows(&self.maps, 1)
    }

    fn references(&self, index: u32, _row: Row) -> Result<Vec<Location>> {
        let registers = self.maps.get(index, REGISTER_MASK)?;
        Ok(locations(registers, &self.maps.set_bits(index, STACK_MASK)?))
    }

    fn inlined(&self, index: u32) -> Result<Vec<Inlined>> {
        let Some(offset) = self.maps.optional(index, INLINE_INFO)? else {
            return Ok(Vec::new());
        };
        let mut cursor = self.catalog;
        skip_catalog(&mut cursor, self.catalog_entries, FIRST_LARGE_KIND)?;
        let first = Bits::new(self.rodata, offset_of(&cursor) + offset as usize);
        read_inlined(&Grid::with_ends(first, DEEPEST_INLINING, &self.inline_ends)?, 0, Ok)
    }
}

/// A header says in one byte each where the fields of a row end.
pub(super) fn read_ends(cursor: &mut Cursor<'_>, ends: &mut [u32]) -> Result<()> {
    for end in ends {
        *end = cursor.u8()?.into();
    }
    Ok(())
}

/// The same for an inlined method, whose first field is always one bit.
pub(super) fn read_inline_ends(cursor: &mut Cursor<'_>) -> Result<[u32; 5]> {
    let mut ends = [1; 5];
    read_ends(cursor, &mut ends[METHOD..])?;
    Ok(ends)
}

/// The rows of `maps`, whose native positions count units of `unit` bytes.
pub(super) fn read_rows(maps: &Grid<'_>, unit: u32) -> Result<Vec<Row>> {
    let mut rows = Vec::with_capacity(maps.filled_rows() as usize);
    for (native_pc, dex_pc) in maps.column(NATIVE_PC)?.zip(maps.column(DEX_PC)?) {
        // A cell holds the bytecode position plus one, or 0 for none.
        let (native_pc, dex_pc) = (native_pc.wrapping_mul(unit), dex_pc.checked_sub(1));
        rows.push(Row { native_pc, dex_pc, is_catch: false });
    }
    mark_catch_blocks(&mut rows);
    Ok(rows)
}

/// The chain of methods that starts at the row `first`. `method_id` interprets a row's method.
pub(super) fn read_inlined(
    grid: &Grid<'_>,
    first: u32,
    method_id: impl Fn(u32) -> Result<u32>,
) -> Result<Vec<Inlined>> {
    let mut chain = Vec::new();
    for row in first.. {
        let id = method_id(grid.get(row, METHOD)?)?;
        chain.push(Inlined::new(CalleeDex::Same, id, grid.optional(row, INLINED_DEX_PC)?));
        if grid.get(row, IS_LAST)? == 1 {
            break;
        }
    }
    Ok(chain)
}
