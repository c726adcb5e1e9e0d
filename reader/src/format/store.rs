//! The key-value store that follows the header. Follows `OatHeader::Flatten` in ART's
//! `runtime/oat.cc`.

use std::ops::Range;

use super::layout::Layout;
use crate::base::cursor::cursor_in;
use crate::base::limits::MAX_KEYS;
use crate::base::{FileOffset, Result};

/// One key with its value.
#[derive(Clone, Debug)]
pub(crate) struct Pair<'a> {
    /// The key, without its NUL.
    pub(crate) key: &'a [u8],
    /// The value, without its NUL or padding.
    pub(crate) value: &'a [u8],
    /// All the bytes of the pair, counted from the start of the store.
    pub(crate) range: Range<usize>,
}

/// Splits `store`, which lies at `base` in its file.
pub(crate) fn pairs<'a>(
    layout: &Layout,
    store: &'a [u8],
    base: FileOffset,
) -> Result<Vec<Pair<'a>>> {
    if let Some(key) = layout.sole_key {
        // A boot file leaves it empty, where later versions leave the key out.
        let pair = Pair { key: key.as_bytes(), value: store, range: 0..store.len() };
        return Ok(if store.is_empty() { Vec::new() } else { vec![pair] });
    }
    let mut cursor = cursor_in(store, base, "key-value store");
    let mut pairs = Vec::new();
    while !cursor.is_at_end() {
        if pairs.len() == MAX_KEYS {
            return Err(cursor.past_limit(format_args!("more than {MAX_KEYS} keys")));
        }
        let start = cursor.position();
        let (key, value) = (cursor.string()?, cursor.string()?);
        if let Some(width) = layout.padded_width(key) {
            let padding = cursor.bytes(width.saturating_sub(value.len()))?;
            if padding.iter().any(|&byte| byte != 0) {
                return Err(cursor.error("a value lacks its padding"));
            }
        }
        pairs.push(Pair { key, value, range: start..cursor.position() });
    }
    Ok(pairs)
}
