//! Reading the Java objects of an unpacked image, which refer to each other by address.
//!
//! Follows ART's `runtime/mirror/` and `runtime/gc/accounting/space_bitmap.h`.

use std::fmt::Display;
use std::ops::Range;

use super::storage::StoredImage;
use super::version_row::{Field, ImageLayout, OBJECTS, StringForm};
use crate::base::limits::MAX_NAME_LENGTH;
use crate::base::{Address, Error, ErrorKind, Result};

const OBJECT_ALIGNMENT: u64 = 8;

// Every object starts with its class and its lock, so its own fields start at 8.
const ARRAY_LENGTH: usize = 8;
const ARRAY_ELEMENTS: usize = 12;
const INLINE_STRING_COUNT: usize = 8;
const INLINE_STRING_TEXT: usize = 16;
const OLD_STRING_ARRAY: usize = 8;
const OLD_STRING_COUNT: usize = 12;
const OLD_STRING_OFFSET: usize = 20;

/// An unpacked image at its address.
#[derive(Clone, Copy)]
pub(super) struct Heap<'i> {
    pub(super) image: &'i StoredImage<'i>,
    pub(super) layout: &'static ImageLayout,
    begin: Address,
}

impl<'i> Heap<'i> {
    pub(super) fn new(image: &'i StoredImage<'i>) -> Self {
        Self { image, layout: image.header.layout, begin: image.header.address(Field::Begin) }
    }

    /// Whether `address` is in this image, rather than in a boot image that it builds on.
    pub(super) fn contains(&self, address: Address) -> bool {
        address >= self.begin && address - self.begin < self.image.contents.len() as u64
    }

    /// Where `address`, which is in the image, lies in its contents.
    pub(super) fn offset_of(&self, address: Address) -> usize {
        (address - self.begin) as usize
    }

    /// The `size` bytes that start `field` bytes into the structure at `address`.
    #[inline]
    pub(super) fn bytes(&self, address: Address, field: usize, size: usize) -> Result<&'i [u8]> {
        let rest = match self.contains(address) {
            true => self.image.contents.get(self.offset_of(address).saturating_add(field)..),
            false => None,
        };
        rest.and_then(|rest| rest.get(..size))
            .ok_or_else(|| damage("structure", address, "it is outside the image"))
    }

    /// A little-endian number of 4 or 8 bytes.
    #[inline]
    pub(super) fn number(&self, address: Address, field: usize, size: usize) -> Result<u64> {
        let mut bytes = [0; 8];
        bytes[..size].copy_from_slice(self.bytes(address, field, size)?);
        Ok(u64::from_le_bytes(bytes))
    }

    #[inline]
    pub(super) fn word(&self, address: Address, field: usize) -> Result<u32> {
        Ok(self.number(address, field, 4)? as u32)
    }

    /// A reference to an object. Images lie in the lowest 4 GiB, so one word holds any address in them.
    #[inline]
    pub(super) fn reference(&self, address: Address, field: usize) -> Result<Address> {
        self.number(address, field, 4).map(Address::new)
    }

    /// The elements of an array of references, which may have at most `limit`.
    pub(super) fn references(&self, array: Address, limit: usize) -> Result<Vec<Address>> {
        let length = self.word(array, ARRAY_LENGTH)? as usize;
        if length > limit {
            let problem = format_args!("{length} elements; the limit is {limit}");
            return Err(damage("array", array, problem).with_kind(ErrorKind::LimitExceeded));
        }
        (0..length).map(|index| self.reference(array, ARRAY_ELEMENTS + 4 * index)).collect()
    }

    /// The objects, in order. Each is taken to reach as far as the next.
    pub(super) fn objects(&self) -> impl Iterator<Item = Range<Address>> + use<'i> {
        let size =
            self.image.header.section(OBJECTS).map_or(self.image.contents.len(), |all| all.end);
        let (begin, end) = (self.begin, self.begin + size as u64);
        let bitmap = &self.image.file[self.image.bitmap.clone()];
        let mut starts = set_bits(bitmap, self.layout.bitmap_starts_high)
            .map(move |bit| begin + bit * OBJECT_ALIGNMENT)
            .take_while(move |&start| start < end)
            .peekable();
        std::iter::from_fn(move || Some(starts.next()?..starts.peek().copied().unwrap_or(end)))
    }

    /// The class of the object at `address`, which may be in another image.
    pub(super) fn class_of(&self, object: Address) -> Result<Address> {
        self.reference(object, 0)
    }

    /// The address of `java.lang.Class` if this image has it, as only the first boot image does.
    pub(super) fn own_class_of_classes(&self) -> Option<Address> {
        let class_of_roots = self.class_of(self.image.header.address(Field::Roots)).ok()?;
        self.class_of(class_of_roots).ok()
    }

    /// The objects of one class, in order.
    pub(super) fn instances_of(self, class: Address) -> impl Iterator<Item = Address> + use<'i> {
        let starts = self.objects().map(|object| object.start);
        starts.filter(move |&object| self.class_of(object) == Ok(class))
    }

    /// The text of a `java.lang.String`.
    pub(super) fn string(&self, string: Address) -> Result<String> {
        let count = |field: usize| Ok::<_, Error>(self.word(string, field)? as usize);
        // Which object has the text and where, its length, and the size of a character.
        let (holder, text, length, width) = match self.layout.strings {
            StringForm::InArray => {
                let text =
                    count(OLD_STRING_OFFSET)?.saturating_mul(2).saturating_add(ARRAY_ELEMENTS);
                (self.reference(string, OLD_STRING_ARRAY)?, text, count(OLD_STRING_COUNT)?, 2)
            }
            StringForm::Inline => (string, INLINE_STRING_TEXT, count(INLINE_STRING_COUNT)?, 2),
            StringForm::InlineOrAscii => {
                let count = count(INLINE_STRING_COUNT)?;
                (string, INLINE_STRING_TEXT, count / 2, 1 + count % 2)
            }
        };
        if length > MAX_NAME_LENGTH {
            let problem = format_args!("{length} characters; the limit is {MAX_NAME_LENGTH}");
            return Err(damage("string", string, problem).with_kind(ErrorKind::LimitExceeded));
        }
        let characters = self.bytes(holder, text, length * width)?.chunks_exact(width);
        let unit = |bytes: &[u8]| u16::from_le_bytes([bytes[0], *bytes.get(1).unwrap_or(&0)]);
        Ok(String::from_utf16_lossy(&characters.map(unit).collect::<Vec<u16>>()))
    }
}

/// Damage in the `structure` at `address`. A file offset would mean nothing in a compressed image.
#[cold]
pub(super) fn damage(structure: &str, address: Address, problem: impl Display) -> Error {
    Error::new(
        ErrorKind::Damaged,
        format_args!("image {structure} at address {address}: {problem}"),
    )
}

/// The indexes of the set bits of a bitmap of 32-bit words.
fn set_bits(bitmap: &[u8], starts_high: bool) -> impl Iterator<Item = u64> {
    (0_u64..).zip(bitmap.as_chunks().0).flat_map(move |(index, &bytes)| {
        let word = u32::from_le_bytes(bytes);
        let mut rest = if starts_high { word.reverse_bits() } else { word };
        std::iter::from_fn(move || {
            let lowest = rest.trailing_zeros();
            rest &= rest.checked_sub(1)?;
            Some(32 * index + u64::from(lowest))
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bitmap_is_read_from_either_end_of_its_words() {
        let bitmap = [0b101, 0, 0, 0, 0, 0, 0, 0x80];
        assert_eq!(set_bits(&bitmap, false).collect::<Vec<_>>(), [0, 2, 63]);
        assert_eq!(set_bits(&bitmap, true).collect::<Vec<_>>(), [29, 31, 32]);
    }
}
