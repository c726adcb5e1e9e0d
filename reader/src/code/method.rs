//! The compiled code of a method, with what its header and maps say about it.

use super::header::Frame;
use super::maps::read::Maps;
pub use super::maps::safepoint::{
    Callee, CalleeDex, Inlined, Location, Position, Promotion, Safepoint,
};
use super::maps::{code_info, quick};
use super::tables::{CodeSpace, MethodTables, header_error};
use crate::base::{OatOffset, Result};
use crate::tables::Entry;

/// The compiled code of a method.
#[derive(Clone, Debug)]
#[doc(alias = "OatQuickMethodHeader")]
pub struct Code<'a> {
    pub(crate) tables: MethodTables<'a>,
    bytes: &'a [u8],
}

impl<'a> Code<'a> {
    /// The code that `entry` leads to. Fails if its header points outside the maps or .text.
    #[inline(always)]
    pub(crate) fn read(space: &CodeSpace<'a>, entry: &Entry) -> Result<Self> {
        let tables = MethodTables::read(space, entry)?;
        let start = tables.start;
        let size = match tables.header.size(space.layout) {
            Some(size) => size,
            None => match code_info::summary(&tables)? {
                Some(summary) => summary.code_size,
                None => return Err(header_error(space, start, "it has neither size nor CodeInfo")),
            },
        };
        match space.data.up_to(space.text.end).get(start..start + size as usize) {
            Some(bytes) => Ok(Self { tables, bytes }),
            None => Err(header_error(space, start, "the code size is out of range")),
        }
    }

    /// Where its first byte lies. [`Oat::address_of`](crate::Oat::address_of) makes that an address.
    pub fn offset(&self) -> OatOffset {
        self.tables.start
    }

    /// [`Code::offset`] as a number: the OAT offset of its first byte, without the Thumb bit.
    pub fn start(&self) -> u32 {
        self.offset().get() as u32
    }

    /// Its size. 0 for a method that Android 7 or 8.0 only quickened.
    pub fn size(&self) -> u32 {
        self.bytes.len() as u32
    }

    /// The machine code.
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// The OAT offset of the method header, which ends where the code starts.
    pub fn header_offset(&self) -> u32 {
        self.start() - self.tables.layout.method.header_size() as u32
    }

    /// The stack frame, if header or CodeInfo describe one.
    #[inline]
    pub fn frame(&self) -> Result<Option<Frame>> {
        match self.tables.header.frame(self.tables.layout) {
            Some(frame) => Ok(Some(frame)),
            None => Ok(code_info::summary(&self.tables)?.map(|summary| summary.frame)),
        }
    }

    /// The name, such as `vmap tables`, of the region of each of its tables, and the table's OAT
    /// offset.
    pub fn tables(&self) -> impl Iterator<Item = (&'static str, u32)> + use<'a> {
        self.tables.offsets().map(|(table, offset)| (table.name(), offset.get() as u32))
    }

    /// The bytecode positions that are recorded for instructions, by rising native position.
    pub fn positions(&self) -> Result<Vec<Position>> {
        let Some(maps) = self.maps()? else {
            return Ok(Vec::new());
        };
        let mut positions: Vec<Position> = maps.positions().map(|(_, position)| position).collect();
        positions.sort_by_key(Position::native_pc);
        positions.dedup();
        Ok(positions)
    }

    /// Its safepoints and catch blocks with their live references and inlined methods, by rising
    /// native position.
    pub fn safepoints(&self) -> Result<Vec<Safepoint>> {
        self.maps()?.map_or(Ok(Vec::new()), |maps| maps.safepoints())
    }

    /// Each method that its maps record as inlined, once for each place. This costs less than
    /// [`Code::safepoints`].
    pub fn inlined(&self) -> Result<Vec<Inlined>> {
        let (Some(maps), mut all) = (self.maps()?, Vec::new()) else { return Ok(Vec::new()) };
        for (row, _) in maps.positions() {
            all.extend(maps.inlined(row)?);
            all.dedup_by_key(|inlined| inlined.callee());
        }
        Ok(all)
    }

    /// Its vmap table. Only code from the Quick compiler has one, up to Android 6.
    pub fn promotions(&self) -> Result<Vec<Promotion>> {
        quick::promotions(&self.tables)
    }

    /// The machine register or stack slot that [`Location::Virtual`] with this `number` stands for.
    /// `bytecode` must be the method's. `None` if it has no such register.
    pub fn locate(
        &self,
        number: u32,
        bytecode: &oattool_dex::Code<'_>,
    ) -> Result<Option<Location>> {
        quick::locate(&self.tables, number, bytecode)
    }

    /// The table of a method without code is no map, but what undoes its quickening.
    pub(crate) fn maps(&self) -> Result<Option<Maps<'a>>> {
        if self.bytes.is_empty() { Ok(None) } else { Maps::read(&self.tables) }
    }
}
