//! Bounds on what a file may ask of us. Each lies above anything that ART accepts or real files hold.

use crate::base::error::{Error, ErrorKind, Result};

/// A call passes at most 255 registers.
pub(crate) const MAX_PARAMETERS: usize = 255;

/// Arrays and annotations within one encoded value. Compilers stay in single figures.
pub(crate) const MAX_VALUE_NESTING: u32 = 128;

/// The size of one converted DEX. Sixteen-bit ids keep real ones to some tens of megabytes.
pub(crate) const MAX_OUTPUT_SIZE: usize = 1 << 30;

/// How many times over the bytes of a file may be used by those that point at them.
pub(crate) const MAX_REUSE: usize = 8;

/// Allowed on top of that, for small files that hold many copies of one method.
const REUSE_ALLOWANCE: usize = 16 << 20;

/// The bytes that one pass over a DEX may still visit. Offsets can lead to the same data any
/// number of times; with this, the work and the output stay linear in the size of the input.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget(usize);

impl Budget {
    /// For a DEX of `size` bytes that stands alone.
    pub(crate) fn for_size(size: usize) -> Self {
        Self::for_share(size, 0, 1)
    }

    /// For a DEX that has `own` bytes, and is one of `sharers` that may use `shared` more.
    pub(crate) fn for_share(own: usize, shared: usize, sharers: usize) -> Self {
        let common = shared.saturating_mul(MAX_REUSE).saturating_add(REUSE_ALLOWANCE);
        let total = own.saturating_mul(MAX_REUSE).saturating_add(common / sharers.max(1));
        Self(total.min(MAX_OUTPUT_SIZE))
    }

    #[inline]
    pub(crate) fn spend(
        &mut self,
        bytes: usize,
        structure: &'static str,
        offset: u32,
    ) -> Result<()> {
        self.0 = self.0.checked_sub(bytes).ok_or_else(|| {
            let problem = "the file points at the same data more often than any real DEX does";
            Error::new(structure, offset as usize, problem).with_kind(ErrorKind::LimitExceeded)
        })?;
        Ok(())
    }
}
