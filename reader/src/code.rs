//! A method's compiled code and the header before it.

use crate::class::Entry;
use crate::code_info;
use crate::error::Result;
use crate::format::layout::{Layout, Table};
use crate::isa::isa_facts;
use crate::names::MethodId;
use crate::oat::Oat;

/// Bit 31 of a header's last word asks for deoptimization.
const VALUE_MASK: u32 = 0x7fff_ffff;

/// The stack frame of a method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Frame {
    size: u32,
    core_spill_mask: u32,
    fp_spill_mask: u32,
}

impl Frame {
    /// A frame of `size` bytes that saves the registers of the two masks.
    pub fn new(size: u32, core_spill_mask: u32, fp_spill_mask: u32) -> Self {
        Self { size, core_spill_mask, fp_spill_mask }
    }

    /// Its size in bytes.
    pub fn size(&self) -> u32 {
        self.size
    }

    /// One bit for each core register that it saves.
    pub fn core_spill_mask(&self) -> u32 {
        self.core_spill_mask
    }

    /// One bit for each floating-point register that it saves.
    pub fn fp_spill_mask(&self) -> u32 {
        self.fp_spill_mask
    }
}

/// The words of a method header.
#[derive(Clone, Copy, Debug)]
pub struct RawHeader<'a> {
    words: &'a [[u8; 4]],
}

impl<'a> RawHeader<'a> {
    /// The header of the code that starts at `start` in `bytes`.
    #[inline]
    pub fn read(layout: &Layout, bytes: &'a [u8], start: usize) -> Option<Self> {
        Some(Self {
            words: bytes.get(start.checked_sub(layout.method.header_size())?..start)?.as_chunks().0,
        })
    }

    fn word(&self, index: usize) -> u32 {
        u32::from_le_bytes(self.words[index])
    }

    /// The size of the code, unless the CodeInfo has it.
    #[inline]
    pub fn size(&self, layout: &Layout) -> Option<u32> {
        let last = self.word(self.words.len() - 1);
        let flag = layout.method.table_flag;
        (layout.method.has_size || flag != 0 && last & flag == 0).then_some(last & VALUE_MASK)
    }

    /// For each table in the maps: the index of its word, and its distance back from the code.
    #[inline]
    pub fn distances(self, layout: &Layout) -> impl Iterator<Item = (usize, u32)> + use<'a> {
        let method = &layout.method;
        let has_none = match self.size(layout) {
            Some(size) => !method.has_size || size == 0 && method.empty_leads_to_vdex,
            None => false,
        };
        let mask = method.table_flag.wrapping_sub(1);
        let count = if has_none { 0 } else { method.tables.len() };
        (0..count)
            .map(move |index| (index, self.word(index) & mask))
            .filter(|&(_, distance)| distance != 0)
    }
}

/// How many headers [`warm_up`] should be given at once.
pub const HEADER_BATCH: usize = 256;

/// Has the method headers before these `starts` fetched into the cache all at once. They lie far
/// apart, and waiting for one after the other would take most of a pass over them.
#[inline]
pub fn warm_up(layout: &Layout, bytes: &[u8], starts: impl Iterator<Item = usize>) {
    let byte = |at: usize| bytes.get(at).copied().unwrap_or_default();
    let size = layout.method.header_size();
    std::hint::black_box(
        starts.fold(0, |all, start| {
            all | byte(start.wrapping_sub(size)) | byte(start.wrapping_sub(2))
        }),
    );
}

/// The compiled code of a method.
#[derive(Clone, Debug)]
pub struct Code<'a> {
    pub(crate) layout: &'static Layout,
    pub(crate) isa: crate::Isa,
    /// The file from `oatdata` to the end of the maps, and its file offset.
    pub(crate) rodata: (&'a [u8], usize),
    header: RawHeader<'a>,
    start: u32,
    bytes: &'a [u8],
    gc_map: Option<u32>,
}

impl<'a> Oat<'a> {
    /// The code of every entry, in order.
    pub(crate) fn codes(&self) -> impl Iterator<Item = (MethodId, Result<Code<'a>>)> {
        let mut entries = self.entries();
        let batches = std::iter::from_fn(move || {
            let mut batch = Vec::with_capacity(HEADER_BATCH);
            batch.extend(entries.by_ref().take(HEADER_BATCH));
            warm_up(
                self.0.layout,
                self.0.data,
                batch.iter().map(|(_, entry)| entry.code_offset() as usize),
            );
            (!batch.is_empty()).then_some(batch)
        });
        batches.flatten().map(|(id, entry)| (id, self.code(&entry)))
    }

    /// The code that `entry` leads to. Fails if its header points outside the maps or .text.
    #[inline]
    pub fn code(&self, entry: &Entry) -> Result<Code<'a>> {
        let parts = &self.0;
        let start = (entry.code_offset() & !isa_facts(parts.isa).entry_bit) as usize;
        let header_at = start.saturating_sub(parts.layout.method.header_size());
        let fault = |problem: &str| parts.error("method header", header_at, problem);
        let text = &parts.data[..parts.text.end];
        let header =
            RawHeader::read(parts.layout, text, start).filter(|_| header_at >= parts.text.start);
        let header = header.ok_or_else(|| fault("outside .text"))?;
        let tables = header
            .distances(parts.layout)
            .map(|(_, distance)| start.wrapping_sub(distance as usize));
        if !tables
            .chain(entry.gc_map_offset().map(|at| at as usize))
            .all(|table| parts.maps.contains(&table))
        {
            return Err(fault("a table offset is out of range"));
        }
        let mut code = Code {
            layout: parts.layout,
            isa: parts.isa,
            rodata: (&parts.data[..parts.maps.end], parts.base),
            header,
            start: start as u32,
            bytes: &[],
            gc_map: entry.gc_map_offset(),
        };
        let size = match header.size(parts.layout) {
            Some(size) => size,
            None => {
                code_info::summary(&code)?
                    .ok_or_else(|| fault("it has neither size nor CodeInfo"))?
                    .code_size
            }
        };
        code.bytes = text[start..]
            .get(..size as usize)
            .ok_or_else(|| fault("the code size is out of range"))?;
        Ok(code)
    }
}

impl<'a> Code<'a> {
    /// The OAT offset of its first byte, without the Thumb bit.
    pub fn start(&self) -> u32 {
        self.start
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
        self.start - self.layout.method.header_size() as u32
    }

    /// The stack frame, if header or CodeInfo describe one.
    pub fn frame(&self) -> Result<Option<Frame>> {
        if self.layout.method.has_frame {
            let word = |index: usize| self.header.word(self.layout.method.tables.len() + index);
            return Ok(Some(Frame::new(word(0), word(1), word(2))));
        }
        Ok(code_info::summary(self)?.map(|summary| summary.frame))
    }

    /// The name, such as `vmap tables`, of the region of each of its tables, and the table's OAT
    /// offset.
    pub fn tables(&self) -> impl Iterator<Item = (&'static str, u32)> + use<'a> {
        self.table_offsets().map(|(table, offset)| (table.name(), offset))
    }

    pub(crate) fn table_offsets(&self) -> impl Iterator<Item = (Table, u32)> + use<'a> {
        let (kinds, start) = (self.layout.method.tables, self.start);
        let in_header = self
            .header
            .distances(self.layout)
            .map(move |(index, distance)| (kinds[index], start - distance));
        in_header.chain(self.gc_map.map(|offset| (Table::GcMap, offset)))
    }

    /// The OAT offset of the first of `wanted` that it has.
    pub(crate) fn table(&self, wanted: &[Table]) -> Option<usize> {
        self.table_offsets()
            .find(|(table, _)| wanted.contains(table))
            .map(|(_, offset)| offset as usize)
    }
}
