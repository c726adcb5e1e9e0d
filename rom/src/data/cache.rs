//! The pieces that were unpacked last.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::bytes::Bytes;
use crate::error::Result;

/// The bytes that it keeps.
const CAPACITY: u64 = 128 << 20;
/// A piece counts for at least this much, so that the list stays short enough to search.
const LEAST_SIZE: u64 = 256 << 10;

struct Piece {
    key: u64,
    size: u64,
    /// Threads that want it at once wait for the first.
    bytes: Arc<OnceLock<Result<Bytes>>>,
}

#[derive(Default)]
pub(crate) struct Cache {
    /// The last one used is the first.
    pieces: Mutex<VecDeque<Piece>>,
    key_count: AtomicU64,
}

impl Cache {
    pub(crate) fn new_key(&self) -> u64 {
        self.key_count.fetch_add(1, Ordering::Relaxed)
    }

    /// The piece with this `key`, which has about `size` bytes. `unpack` makes it if it is not kept.
    pub(crate) fn get(
        &self,
        key: u64,
        size: u64,
        unpack: impl FnOnce() -> Result<Bytes>,
    ) -> Result<Bytes> {
        let mut pieces = self.pieces.lock().unwrap_or_else(PoisonError::into_inner);
        let known =
            pieces.iter().position(|piece| piece.key == key).and_then(|at| pieces.remove(at));
        let piece = known.unwrap_or_else(|| {
            let (size, mut kept) = (size.max(LEAST_SIZE), 0);
            pieces.retain(|piece| {
                kept += piece.size;
                kept + size <= CAPACITY
            });
            Piece { key, size, bytes: Arc::default() }
        });
        let bytes = piece.bytes.clone();
        pieces.push_front(piece);
        drop(pieces);
        bytes.get_or_init(unpack).clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_piece_that_was_used_longest_ago_goes() {
        let (cache, mut unpacked) = (Cache::default(), Vec::new());
        for key in [1, 2, 1, 3, 1, 2] {
            let unpack = || {
                unpacked.push(key);
                Ok(Vec::new().into())
            };
            cache.get(key, CAPACITY / 2, unpack).unwrap();
        }
        assert_eq!(unpacked, [1, 2, 3, 2]);
    }
}
