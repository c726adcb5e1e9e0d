//! The smallest valid tables for code that was not compiled by ART: no stack maps at all.
//!
//! Follows ART's `compiler/optimizing/stack_map_stream.cc`.

use oattool_reader::Frame;
use oattool_reader::internal::layout::CodeInfoForm;
use oattool_reader::internal::{CodeInfoField, FRAME_UNIT, code_info_fields};

use crate::error::{Result, bail};

/// Four counts and five field widths.
const EMPTY_BYTE_ROWS: usize = 9;
/// The counts and widths of six tables.
const EMPTY_BIT_ROWS: usize = 19;
/// A count.
pub(crate) const EMPTY_METHOD_INFO: &[u8] = &[0];

/// A CodeInfo without stack maps. Empty if the version needs none.
pub(crate) fn minimal(form: CodeInfoForm, frame: Frame, code_size: u32) -> Result<Vec<u8>> {
    let interleaved = match form {
        CodeInfoForm::None | CodeInfoForm::ByteFields => return Ok(Vec::new()),
        CodeInfoForm::ByteRows => return Ok(vec![0; EMPTY_BYTE_ROWS]),
        CodeInfoForm::BitRows => return Ok(vec![0; EMPTY_BIT_ROWS]),
        CodeInfoForm::Varints => false,
        CodeInfoForm::Interleaved | CodeInfoForm::InterleavedWithSize => true,
    };
    if !frame.size().is_multiple_of(FRAME_UNIT) {
        bail!(InvalidInput, "the frame size {} is no multiple of {FRAME_UNIT}", frame.size());
    }
    let value = |field: &CodeInfoField| match field {
        CodeInfoField::CodeSize => code_size,
        CodeInfoField::FrameSize => frame.size() / FRAME_UNIT,
        CodeInfoField::CoreSpillMask => frame.core_spill_mask(),
        CodeInfoField::FpSpillMask => frame.fp_spill_mask(),
        CodeInfoField::Flags | CodeInfoField::DexRegisters | CodeInfoField::TableFlags => 0,
    };
    let values: Vec<u32> = code_info_fields(form).iter().map(value).collect();

    let mut nibbles: Vec<u8> = Vec::new();
    for group in values.chunks(if interleaved { values.len() } else { 1 }) {
        put_varints(group, &mut nibbles);
    }
    if !interleaved {
        // Eight tables follow, each a bit that says it is not shared and a nibble for no rows.
        nibbles.extend([0; 10]);
    }
    Ok(nibbles.chunks(2).map(|pair| pair[0] | pair.get(1).unwrap_or(&0) << 4).collect())
}

/// First a nibble for each value: the value itself, or else 11 plus its size in bytes. Then those
/// bytes.
fn put_varints(values: &[u32], nibbles: &mut Vec<u8>) {
    const LARGEST_IN_NIBBLE: u32 = 11;
    let mut extra = Vec::new();
    for &value in values {
        if value <= LARGEST_IN_NIBBLE {
            nibbles.push(value as u8);
            continue;
        }
        let size = value.ilog2() / 8 + 1;
        nibbles.push((LARGEST_IN_NIBBLE + size) as u8);
        extra.extend((0..2 * size).map(|index| (value >> (4 * index)) as u8 & 0xf));
    }
    nibbles.append(&mut extra);
}

#[cfg(test)]
mod tests {
    #[test]
    fn large_values_follow_the_nibbles_of_all() {
        let mut nibbles = Vec::new();
        super::put_varints(&[12, 11, 0x1234], &mut nibbles);
        assert_eq!(nibbles, [12, 11, 13, 0xc, 0, 4, 3, 2, 1]);
    }
}
