//! The key-value store that follows the header.

use std::ops::Range;

use super::layout::Layout;
use crate::cursor::Cursor;
use crate::error::Result;
use crate::limits::MAX_KEYS;

/// One key with its value.
#[derive(Clone, Debug)]
pub struct Pair<'a> {
    /// The key, without its NUL.
    pub key: &'a [u8],
    /// The value, without its NUL or padding.
    pub value: &'a [u8],
    /// All the bytes of the pair, counted from the start of the store.
    pub range: Range<usize>,
}

/// Splits `store`, which lies at `base` in its file.
pub(crate) fn pairs<'a>(layout: &Layout, store: &'a [u8], base: usize) -> Result<Vec<Pair<'a>>> {
    let mut cursor = Cursor::new(store, base, 0, "key-value store");
    let mut pairs = Vec::new();
    while cursor.at < store.len() {
        if pairs.len() == MAX_KEYS {
            return Err(cursor.error(format_args!("more than {MAX_KEYS} keys")));
        }
        let start = cursor.at;
        let (key, value) = (cursor.string()?, cursor.string()?);
        if let Some(width) = layout.padded_width(key) {
            let padding = cursor.take(width.saturating_sub(value.len()))?;
            if padding.iter().any(|&byte| byte != 0) {
                return Err(cursor.error("a value lacks its padding"));
            }
        }
        pairs.push(Pair { key, value, range: start..cursor.at });
    }
    Ok(pairs)
}
