//! Encoded values: the constants in annotations, call sites and static fields.
//!
//! A value is a tag, which has its kind and length, and then up to eight bytes. Arrays and
//! annotations hold further values. Follows `EncodedArrayValueIterator` in ART's
//! `libdexfile/dex/dex_file.cc`.

use crate::base::cursor::Cursor;
use crate::base::error::Result;
use crate::base::limits::MAX_VALUE_NESTING;
use crate::base::opcode::Reference;

/// What a value is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// A number or a boolean, with the letter that names its type, such as `I`.
    Primitive(u8),
    /// An index into one of the id tables.
    Id(Reference),
    /// A field id that stands for a constant of an enum.
    Enum,
    /// A count and that many values follow.
    Array,
    /// A type id, a count, and that many pairs of a name and a value follow.
    Annotation,
    Null,
}

/// One value, less the contents of an array or annotation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Value {
    pub(crate) kind: Kind,
    /// The top three bits of the tag: the length less one, or a boolean's value.
    pub(crate) argument: u8,
    /// The bytes after the tag, as a little-endian number.
    bits: u64,
}

impl Value {
    /// Reads a value that lies within `depth` arrays and annotations.
    #[inline]
    pub(crate) fn read(item: &mut Cursor<'_>, depth: u32) -> Result<Self> {
        let tag = item.u8()?;
        let argument = tag >> 5;
        let kind = match tag & 0x1f {
            0x00 => Kind::Primitive(b'B'),
            0x02 => Kind::Primitive(b'S'),
            0x03 => Kind::Primitive(b'C'),
            0x04 => Kind::Primitive(b'I'),
            0x06 => Kind::Primitive(b'J'),
            0x10 => Kind::Primitive(b'F'),
            0x11 => Kind::Primitive(b'D'),
            0x15 => Kind::Id(Reference::Proto),
            0x16 => Kind::Id(Reference::MethodHandle),
            0x17 => Kind::Id(Reference::String),
            0x18 => Kind::Id(Reference::Type),
            0x19 => Kind::Id(Reference::Field),
            0x1a => Kind::Id(Reference::Method),
            0x1b => Kind::Enum,
            0x1c | 0x1d if depth == MAX_VALUE_NESTING => {
                let problem = format_args!("values nest more than {MAX_VALUE_NESTING} deep");
                return Err(item.past_limit(problem));
            }
            0x1c => return Ok(Self { kind: Kind::Array, argument, bits: 0 }),
            0x1d => return Ok(Self { kind: Kind::Annotation, argument, bits: 0 }),
            0x1e => return Ok(Self { kind: Kind::Null, argument, bits: 0 }),
            0x1f => {
                return Ok(Self { kind: Kind::Primitive(b'Z'), argument, bits: argument.into() });
            }
            kind => return Err(item.error(format_args!("unknown kind of value {kind:#04x}"))),
        };
        let mut bits = 0;
        for &byte in item.bytes(usize::from(argument) + 1)?.iter().rev() {
            bits = bits << 8 | u64::from(byte);
        }
        Ok(Self { kind, argument, bits })
    }

    /// The table and the index, if it is an id.
    pub(crate) fn id(&self) -> Option<(Reference, u32)> {
        match self.kind {
            Kind::Id(table) => Some((table, self.bits as u32)),
            Kind::Enum => Some((Reference::Field, self.bits as u32)),
            _ => None,
        }
    }

    /// A number that is the same for each way to write one primitive value.
    pub(crate) fn number(&self) -> u64 {
        let unused = 8 * (7 - u32::from(self.argument));
        match self.kind {
            // Integers leave out the bytes that only repeat their sign.
            Kind::Primitive(b'B' | b'S' | b'I' | b'J') => {
                ((self.bits << unused) as i64 >> unused) as u64
            }
            // Floating-point numbers leave out zeros at their low end.
            Kind::Primitive(b'F' | b'D') => self.bits << unused,
            _ => self.bits,
        }
    }

    /// Whether a static field has this value anyway, so that a compiler may leave it out.
    pub(crate) fn is_default(&self) -> bool {
        matches!(self.kind, Kind::Primitive(_) | Kind::Null) && self.bits == 0
    }
}

/// Skips a count and that many values.
pub(crate) fn skip_array(item: &mut Cursor<'_>, depth: u32) -> Result<()> {
    for _ in 0..item.uleb()? {
        skip_value(item, depth)?;
    }
    Ok(())
}

/// Skips an annotation, from its type on.
pub(crate) fn skip_annotation(item: &mut Cursor<'_>, depth: u32) -> Result<()> {
    let _type = item.uleb()?;
    for _ in 0..item.uleb()? {
        let _name = item.uleb()?;
        skip_value(item, depth)?;
    }
    Ok(())
}

/// Skips one value, with all that it holds.
#[inline]
pub(crate) fn skip_value(item: &mut Cursor<'_>, depth: u32) -> Result<()> {
    match Value::read(item, depth)?.kind {
        Kind::Array => skip_array(item, depth + 1),
        Kind::Annotation => skip_annotation(item, depth + 1),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number(bytes: &[u8]) -> u64 {
        Value::read(&mut Cursor::new(bytes, 0, "test"), 0).unwrap().number()
    }

    #[test]
    fn a_number_is_the_same_at_any_length() {
        // The int -2, the char 0xfe and the float 2.0.
        assert_eq!(number(&[0x04, 0xfe]), number(&[0x24, 0xfe, 0xff]));
        assert_ne!(number(&[0x04, 0xfe]), number(&[0x24, 0xfe, 0x00]));
        assert_eq!(number(&[0x03, 0xfe]), number(&[0x23, 0xfe, 0x00]));
        assert_eq!(number(&[0x10, 0x40]), number(&[0x70, 0, 0, 0, 0x40]));
    }

    #[test]
    fn an_array_is_skipped_with_all_that_it_holds() {
        // [true, [null], "string 7"], and a byte that is not part of it.
        let mut item = Cursor::new(&[3, 0x3f, 0x1c, 1, 0x1e, 0x17, 7, 99], 0, "test");
        skip_array(&mut item, 0).unwrap();
        assert_eq!(item.u8(), Ok(99));
    }
}
