//! The tables that map native code back to DEX bytecode.

use super::code_info::{self, Bits};
use crate::base::cursor::offset_of;
use crate::base::limits::MAX_POSITIONS_PER_METHOD;
use crate::base::{OatOffset, Result};
use crate::code::tables::MethodTables;
use crate::format::isa::isa_facts;
use crate::format::layout::{CodeInfoForm, Table};

/// A place in native code whose bytecode position is recorded: mostly the return address of a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    native_pc: u32,
    dex_pc: u32,
}

impl Position {
    /// Bytes from the start of the method's code.
    pub fn native_pc(&self) -> u32 {
        self.native_pc
    }

    /// Code units from the start of the method's bytecode. For inlined code, that of the call.
    pub fn dex_pc(&self) -> u32 {
        self.dex_pc
    }
}

/// Rows of bit fields, of which two are the native and the DEX position.
struct Rows<'a> {
    first: Bits<'a>,
    count: u32,
    row_bits: u64,
    /// Where the native position starts in a row. The DEX position follows it.
    native_at: u32,
    native_bits: u32,
    dex_bits: u32,
    native_bias: u32,
    native_unit: u32,
}

/// The recorded positions, by rising native position.
pub(crate) fn read(tables: &MethodTables<'_>) -> Result<Vec<Position>> {
    let of_rows = |rows: Option<Rows<'_>>| rows.map_or(Ok(Vec::new()), Rows::positions);
    let mut positions = match tables.layout.method.code_info {
        CodeInfoForm::None | CodeInfoForm::ByteFields => tables.mapping_table()?,
        CodeInfoForm::ByteRows => of_rows(tables.byte_rows()?)?,
        CodeInfoForm::BitRows => of_rows(tables.bit_rows()?)?,
        _ => of_rows(tables.bit_table()?)?,
    };
    positions.sort_by_key(Position::native_pc);
    positions.dedup();
    Ok(positions)
}

impl<'a> MethodTables<'a> {
    fn mapping_table(&self) -> Result<Vec<Position>> {
        let Some(mut cursor) = self.cursor(Table::Mapping, "mapping table") else {
            return Ok(Vec::new());
        };
        // The entries after these lead the other way, to catch blocks.
        let (_, count) = (cursor.uleb()?, cursor.uleb()?);
        if count as usize > MAX_POSITIONS_PER_METHOD {
            return Err(cursor.error("too many entries"));
        }
        let mut last = Position { native_pc: 0, dex_pc: 0 };
        let mut next = || {
            last.native_pc = last.native_pc.wrapping_add(cursor.uleb()?);
            last.dex_pc = last.dex_pc.wrapping_add_signed(cursor.sleb()?);
            Ok(last)
        };
        (0..count).map(|_| next()).collect()
    }

    fn byte_rows(&self) -> Result<Option<Rows<'a>>> {
        let Some(mut cursor) = self.cursor(Table::Vmap, "stack maps") else {
            return Ok(None);
        };
        let (_, count, row_bytes, _) =
            (cursor.uleb()?, cursor.uleb()?, cursor.uleb()?, cursor.uleb()?);
        let field_ends = cursor.bytes(5)?;
        if field_ends[3] > field_ends[2] {
            cursor.bytes(4)?; // How inline info is encoded.
        }
        Ok(Some(self.rows_at(offset_of(&cursor), count, u64::from(row_bytes) * 8, field_ends, 1)))
    }

    fn bit_rows(&self) -> Result<Option<Rows<'a>>> {
        let Some(mut cursor) = self.cursor(Table::CodeInfo, "stack maps") else {
            return Ok(None);
        };
        let (_, register_map_bytes, _, catalog_bytes) =
            (cursor.uleb()?, cursor.uleb()?, cursor.uleb()?, cursor.uleb()?);
        let (count, field_ends) = (cursor.uleb()?, cursor.bytes(6)?);
        // Count and width of register masks and stack masks, then the count of invoke infos.
        for _ in 0..5 {
            cursor.uleb()?;
        }
        cursor.bytes(3)?;
        if field_ends[3] > field_ends[2] {
            cursor.uleb()?;
            cursor.bytes(4)?;
        }
        cursor.bytes(register_map_bytes as usize)?;
        cursor.bytes(catalog_bytes as usize)?;
        let unit = isa_facts(self.isa).instruction_alignment;
        Ok(Some(self.rows_at(offset_of(&cursor), count, field_ends[5].into(), field_ends, unit)))
    }

    fn rows_at(
        &self,
        at: OatOffset,
        count: u32,
        row_bits: u64,
        field_ends: &[u8],
        native_unit: u32,
    ) -> Rows<'a> {
        let (native_bits, dex_bits) =
            (field_ends[0].into(), field_ends[1].wrapping_sub(field_ends[0]).into());
        Rows {
            first: Bits::new(self, at),
            count,
            row_bits,
            native_at: 0,
            native_bits,
            dex_bits,
            native_bias: 0,
            native_unit,
        }
    }

    fn bit_table(&self) -> Result<Option<Rows<'a>>> {
        Ok(code_info::stack_maps(self)?.map(|(count, widths, first)| Rows {
            first,
            count,
            row_bits: widths.iter().copied().map(u64::from).sum(),
            native_at: widths[0],
            native_bits: widths[1],
            dex_bits: widths[2],
            native_bias: 1,
            native_unit: isa_facts(self.isa).instruction_alignment,
        }))
    }
}

impl Rows<'_> {
    fn positions(self) -> Result<Vec<Position>> {
        if self.count as usize > MAX_POSITIONS_PER_METHOD {
            return Err(self.first.error("too many rows"));
        }
        let mut positions = Vec::new();
        let count = if self.row_bits == 0 { 0 } else { self.count };
        for row in 0..u64::from(count) {
            let mut bits = self.first.clone();
            bits.at += row * self.row_bits + u64::from(self.native_at);
            let native_pc = bits
                .read(self.native_bits)?
                .wrapping_sub(self.native_bias)
                .wrapping_mul(self.native_unit);
            // 0 stands for no position, as in a JNI stub.
            if let Some(dex_pc) = bits.read(self.dex_bits)?.checked_sub(1) {
                positions.push(Position { native_pc, dex_pc });
            }
        }
        Ok(positions)
    }
}
