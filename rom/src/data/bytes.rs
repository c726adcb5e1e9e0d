//! Bytes that are cheap to clone and to send to a thread.

use std::fmt;
use std::ops::{Deref, Range};
use std::sync::Arc;

use memmap2::Mmap;

use crate::error::{Result, bail};
use crate::limits::MAX_FILE_SIZE;

/// The contents of a file: mapped from the disk if they lie there in one piece, and else in memory.
/// Clones share them.
#[derive(Clone)]
pub struct Bytes {
    holder: Arc<Holder>,
    range: Range<usize>,
}

enum Holder {
    Mapped(Mmap),
    Owned(Vec<u8>),
}

impl Bytes {
    pub(super) fn mapped(map: Mmap) -> Self {
        Self { range: 0..map.len(), holder: Arc::new(Holder::Mapped(map)) }
    }

    /// The same bytes in memory, where nothing that happens to their file can reach them.
    pub fn unmapped(self) -> Result<Self> {
        if matches!(*self.holder, Holder::Owned(_)) {
            return Ok(self);
        }
        let mut copy = Vec::new();
        if self.len() > MAX_FILE_SIZE || copy.try_reserve_exact(self.len()).is_err() {
            bail!(LimitExceeded, "it is too large to be read into memory");
        }
        copy.extend_from_slice(&self);
        Ok(copy.into())
    }

    /// A part of them, which is not copied. `None` if it is not within them.
    pub(crate) fn part(&self, offset: u64, length: usize) -> Option<Self> {
        let start = self.range.start.checked_add(usize::try_from(offset).ok()?)?;
        let end = start.checked_add(length).filter(|&end| end <= self.range.end)?;
        Some(Self { holder: self.holder.clone(), range: start..end })
    }
}

impl From<Vec<u8>> for Bytes {
    fn from(bytes: Vec<u8>) -> Self {
        Self { range: 0..bytes.len(), holder: Arc::new(Holder::Owned(bytes)) }
    }
}

impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match &*self.holder {
            Holder::Mapped(map) => &map[self.range.clone()],
            Holder::Owned(bytes) => &bytes[self.range.clone()],
        }
    }
}

impl AsRef<[u8]> for Bytes {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl fmt::Debug for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Bytes({})", self.range.len())
    }
}
