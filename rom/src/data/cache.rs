//! The pieces that were unpacked: the last in memory, and older ones in a temporary file.
//!
//! A file system has its folders all over its image. A search reads those first and the files later, so
//! memory alone would have most pieces unpacked twice.

use std::collections::{HashMap, VecDeque};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::bytes::Bytes;
use super::spool::check_room;
use crate::error::Result;

/// The bytes that it keeps in memory.
const CAPACITY: u64 = 64 << 20;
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
    older: Mutex<Shelf>,
    key_count: AtomicU64,
}

/// The temporary file. A piece that cannot be put there is only unpacked again.
#[derive(Default)]
struct Shelf {
    file: Option<File>,
    /// The offset and size of each piece, by its key.
    places: HashMap<u64, (u64, usize)>,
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
        let (bytes, pushed_out) = self.use_now(key, size.max(LEAST_SIZE));
        let shelf = || self.older.lock().unwrap_or_else(PoisonError::into_inner);
        for piece in pushed_out {
            if let Some(Ok(bytes)) = piece.bytes.get() {
                let _ = shelf().put(piece.key, bytes);
            }
        }
        let fetch = || {
            let kept = shelf().take(key);
            kept.map_or_else(unpack, Ok)
        };
        bytes.get_or_init(fetch).clone()
    }

    /// Puts a piece first. Also gives those that then have no room.
    fn use_now(&self, key: u64, size: u64) -> (Arc<OnceLock<Result<Bytes>>>, VecDeque<Piece>) {
        let mut pieces = self.pieces.lock().unwrap_or_else(PoisonError::into_inner);
        let known =
            pieces.iter().position(|piece| piece.key == key).and_then(|at| pieces.remove(at));
        let piece = known.unwrap_or_else(|| Piece { key, size, bytes: Arc::default() });
        let (bytes, mut total) = (piece.bytes.clone(), piece.size);
        let fitting = pieces.iter().take_while(|other| {
            total += other.size;
            total <= CAPACITY
        });
        let count = fitting.count();
        let pushed_out = pieces.split_off(count);
        pieces.push_front(piece);
        (bytes, pushed_out)
    }
}

impl Shelf {
    fn put(&mut self, key: u64, bytes: &[u8]) -> io::Result<()> {
        if self.places.contains_key(&key) || check_room(bytes.len() as u64).is_err() {
            return Ok(());
        }
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        let offset = file.seek(SeekFrom::End(0))?;
        file.write_all(bytes)?;
        self.places.insert(key, (offset, bytes.len()));
        Ok(())
    }

    fn take(&mut self, key: u64) -> Option<Bytes> {
        let (&(offset, size), file) = self.places.get(&key).zip(self.file.as_mut())?;
        let mut bytes = vec![0; size];
        file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(&mut bytes)).ok()?;
        Some(bytes.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_piece_that_leaves_memory_is_not_unpacked_again() {
        let (cache, mut unpacked) = (Cache::default(), Vec::new());
        for key in [1, 2, 1, 3, 4, 1, 2] {
            let unpack = || {
                unpacked.push(key);
                Ok(vec![key; 3].into())
            };
            assert_eq!(*cache.get(key.into(), CAPACITY / 2, unpack).unwrap(), [key; 3]);
        }
        assert_eq!((unpacked, cache.pieces.lock().unwrap().len()), (vec![1, 2, 3, 4], 2));
    }
}
