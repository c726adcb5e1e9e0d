//! The numbers that open a CodeInfo, from Android 10 on: the frame, and later the code size.
//!
//! Follows ART's `runtime/stack_map.cc`.

use super::bits::Bits;
use crate::base::Result;
use crate::code::header::Frame;
use crate::code::tables::MethodTables;
use crate::format::layout::{CodeInfoForm, Table};

/// A CodeInfo counts the frame size in units of this many bytes.
pub const FRAME_UNIT: u32 = 16;
const MOST_FIELDS: usize = 7;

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

/// What the opening numbers say.
pub(crate) struct Summary<'a> {
    pub(crate) code_size: u32,
    pub(crate) frame: Frame,
    /// How many registers the bytecode has.
    pub(crate) dex_registers: u32,
    pub(super) table_flags: u32,
    /// Where the tables start.
    pub(super) tables: Bits<'a>,
}

/// The numbers that open the method's CodeInfo, if it has one.
pub(crate) fn summary<'a>(code: &MethodTables<'a>) -> Result<Option<Summary<'a>>> {
    let Some(start) = code.find(Table::CodeInfo) else {
        return Ok(None);
    };
    let form = code.layout.method.code_info;
    let fields = code_info_fields(form);
    let (mut bits, mut values) = (Bits::new(code.rodata, start), [0; MOST_FIELDS]);
    bits.varints(&mut values[..fields.len()], form != CodeInfoForm::Varints)?;
    let mut by_field = [0; MOST_FIELDS];
    for (&field, value) in fields.iter().zip(values) {
        by_field[field as usize] = value;
    }
    let get = |field: CodeInfoField| by_field[field as usize];
    Ok(Some(Summary {
        code_size: get(CodeInfoField::CodeSize),
        frame: Frame::new(
            get(CodeInfoField::FrameSize).wrapping_mul(FRAME_UNIT),
            get(CodeInfoField::CoreSpillMask),
            get(CodeInfoField::FpSpillMask),
        ),
        dex_registers: get(CodeInfoField::DexRegisters),
        table_flags: get(CodeInfoField::TableFlags),
        tables: bits,
    }))
}
