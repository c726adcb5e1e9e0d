//! Choosing the encoding of a method's maps, and reading them as positions and safepoints.

use super::bit_rows::BitRows;
use super::bit_tables::BitTables;
use super::byte_fields::ByteFields;
use super::byte_rows::ByteRows;
use super::quick::{self, QuickMaps};
use super::row::{Row, Rows};
use super::safepoint::{Inlined, Position, Safepoint};
use crate::base::Result;
use crate::code::tables::MethodTables;
use crate::format::layout::CodeInfoForm;

/// References and inlined methods in all the safepoints of one method. Rows can share a mask, so a
/// small hostile table could otherwise stand for billions.
const MOST_DETAILS: usize = 1 << 22;

/// The maps of one method.
pub(crate) struct Maps<'a> {
    tables: MethodTables<'a>,
    decoder: Box<dyn Rows + 'a>,
    rows: Vec<Row>,
}

impl<'a> Maps<'a> {
    /// `None` if the method has no such table.
    pub(crate) fn read(tables: &MethodTables<'a>) -> Result<Option<Self>> {
        fn boxed<'a>(decoder: impl Rows + 'a) -> Box<dyn Rows + 'a> {
            Box::new(decoder)
        }
        let decoder = match tables.layout.method.code_info {
            _ if quick::compiled(tables) => Some(boxed(QuickMaps::new(tables))),
            CodeInfoForm::ByteFields => ByteFields::read(tables)?.map(boxed),
            CodeInfoForm::ByteRows => ByteRows::read(tables)?.map(boxed),
            CodeInfoForm::BitRows => BitRows::read(tables)?.map(boxed),
            _ => BitTables::read(tables)?.map(boxed),
        };
        let Some(decoder) = decoder else {
            return Ok(None);
        };
        Ok(Some(Self { tables: tables.clone(), rows: decoder.all()?, decoder }))
    }

    /// The positions at the ends of instructions, in the order stored, each with its row.
    #[inline]
    pub(crate) fn positions(&self) -> impl Iterator<Item = (u32, Position)> {
        let ends = (0..).zip(&self.rows).filter(|(_, row)| !row.is_catch);
        ends.filter_map(|(index, row)| {
            Some((index, Position { native_pc: row.native_pc, dex_pc: row.dex_pc? }))
        })
    }

    /// The methods that are inlined at a row of [`Maps::positions`].
    pub(crate) fn inlined(&self, row: u32) -> Result<Vec<Inlined>> {
        self.decoder.inlined(row)
    }

    /// Every row in full, by rising native position.
    pub(crate) fn safepoints(&self) -> Result<Vec<Safepoint>> {
        let (mut safepoints, mut details) = (Vec::new(), 0);
        for (index, &row) in (0..).zip(&self.rows) {
            let Row { native_pc, dex_pc, is_catch } = row;
            let references = self.decoder.references(index, row)?;
            let inlined = self.decoder.inlined(index)?;
            details += references.len() + inlined.len();
            if details > MOST_DETAILS {
                let problem = "its safepoints hold more than any real method's";
                return Err(self.tables.rodata.error("method", self.tables.start, problem));
            }
            safepoints.push(Safepoint { native_pc, dex_pc, is_catch, references, inlined });
        }
        safepoints.sort_by_key(Safepoint::native_pc);
        Ok(safepoints)
    }
}
