//! The bit stream of a CodeInfo, from Android 10 on: frame, code size and stack maps.
//!
//! Follows ART's `runtime/stack_map.cc`.

use crate::base::cursor::OatData;
use crate::base::{Error, OatOffset, Result};
use crate::code::header::Frame;
use crate::code::tables::MethodTables;
use crate::format::layout::{CodeInfoForm, Table};

/// A CodeInfo counts the frame size in units of this many bytes.
pub const FRAME_UNIT: u32 = 16;
const TABLE_COUNT: u32 = 8;
/// A stack map has this many columns.
pub(crate) const COLUMNS: usize = 8;

/// A number that opens a CodeInfo.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "internal")]
pub enum CodeInfoField {
    Flags,
    CodeSize,
    FrameSize,
    CoreSpillMask,
    FpSpillMask,
    DexRegisters,
    TableFlags,
}

/// The numbers that open a CodeInfo of this form; none for the forms that are no bit stream.
pub fn code_info_fields(form: CodeInfoForm) -> &'static [CodeInfoField] {
    use CodeInfoField::*;
    match form {
        CodeInfoForm::Varints => &[FrameSize, CoreSpillMask, FpSpillMask, DexRegisters],
        CodeInfoForm::Interleaved => {
            &[Flags, FrameSize, CoreSpillMask, FpSpillMask, DexRegisters, TableFlags]
        }
        CodeInfoForm::InterleavedWithSize => {
            &[Flags, CodeSize, FrameSize, CoreSpillMask, FpSpillMask, DexRegisters, TableFlags]
        }
        _ => &[],
    }
}

/// Reads bits, lowest first.
#[derive(Clone)]
pub(crate) struct Bits<'a> {
    data: OatData<'a>,
    pub(crate) at: u64,
}

impl<'a> Bits<'a> {
    /// Starts at the byte at the OAT offset `at`.
    pub(crate) fn new(code: &MethodTables<'a>, at: OatOffset) -> Self {
        Self { data: code.rodata, at: at.get() as u64 * 8 }
    }

    pub(crate) fn error(&self, problem: &str) -> Error {
        self.data.error("stack maps", OatOffset::new((self.at / 8) as usize), problem)
    }

    pub(crate) fn read(&mut self, width: u32) -> Result<u32> {
        let end = self.at + u64::from(width);
        let bytes = self
            .data
            .bytes()
            .get((self.at / 8) as usize..end.div_ceil(8) as usize)
            .filter(|_| width <= 32);
        let bytes = bytes.ok_or_else(|| self.error("out of range"))?;
        let value = bytes.iter().rev().fold(0u64, |value, &byte| value << 8 | u64::from(byte))
            >> (self.at % 8);
        self.at = end;
        Ok((value & ((1 << width) - 1)) as u32)
    }

    /// Each number has a nibble, which above 11 announces its bytes. Interleaved, all nibbles come
    /// first.
    pub(crate) fn varints(&mut self, values: &mut [u32], interleaved: bool) -> Result<()> {
        for group in values.chunks_mut(if interleaved { usize::MAX } else { 1 }) {
            for value in group.iter_mut() {
                *value = self.read(4)?;
            }
            for value in group.iter_mut().filter(|value| **value > 11) {
                *value = self.read((*value - 11) * 8)?;
            }
        }
        Ok(())
    }
}

pub(crate) struct Summary<'a> {
    pub(crate) code_size: u32,
    pub(crate) frame: Frame,
    table_flags: u32,
    rest: Bits<'a>,
}

/// The numbers that open the method's CodeInfo, if it has one.
pub(crate) fn summary<'a>(code: &MethodTables<'a>) -> Result<Option<Summary<'a>>> {
    let Some(at) = code.find(Table::CodeInfo) else {
        return Ok(None);
    };
    let form = code.layout.method.code_info;
    let (fields, mut values, mut rest) = (code_info_fields(form), [0; 7], Bits::new(code, at));
    rest.varints(&mut values[..fields.len()], form != CodeInfoForm::Varints)?;
    let get = |wanted: CodeInfoField| {
        fields.iter().position(|&field| field == wanted).map_or(0, |index| values[index])
    };
    let frame_size = get(CodeInfoField::FrameSize).wrapping_mul(FRAME_UNIT);
    Ok(Some(Summary {
        code_size: get(CodeInfoField::CodeSize),
        frame: Frame::new(
            frame_size,
            get(CodeInfoField::CoreSpillMask),
            get(CodeInfoField::FpSpillMask),
        ),
        table_flags: get(CodeInfoField::TableFlags),
        rest,
    }))
}

/// The table of stack maps: its number of rows, its column widths and its first row.
pub(crate) fn stack_maps<'a>(
    code: &MethodTables<'a>,
) -> Result<Option<(u32, [u32; COLUMNS], Bits<'a>)>> {
    let Some(Summary { table_flags, rest: mut bits, .. }) = summary(code)? else {
        return Ok(None);
    };
    let interleaved = code.layout.method.code_info != CodeInfoForm::Varints;
    if interleaved && table_flags & 1 == 0 {
        return Ok(None);
    }
    let is_shared = if interleaved { table_flags >> TABLE_COUNT & 1 } else { bits.read(1)? } == 1;
    if is_shared {
        let (from, mut distance) = (bits.at, [0]);
        bits.varints(&mut distance, false)?;
        bits.at = from
            .checked_sub(distance[0].into())
            .ok_or_else(|| bits.error("a shared table is out of range"))?;
    }
    let mut shape = [0; 1 + COLUMNS];
    if !interleaved && bits.clone().read(4)? == 0 {
        return Ok(None);
    }
    bits.varints(&mut shape, interleaved)?;
    let [rows, widths @ ..] = shape;
    Ok(Some((rows, widths, bits)))
}
