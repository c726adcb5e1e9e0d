//! Bounds on what deodexing one DEX may cost. Each lies far above what real firmware needs.

use std::fmt::Display;

use crate::{Error, ErrorKind, Result};

/// Superclasses or superinterfaces above one class. A cycle runs into this too.
pub(super) const MAX_CLASS_DEPTH: usize = 256;

/// Registers times branch targets in one method. The data flow keeps 12 bytes for each.
pub(super) const MAX_FLOW_CELLS: usize = 1 << 22;

/// The slots of all vtables that are laid out for one DEX, at 16 bytes each.
pub(super) const MAX_VTABLE_SLOTS: usize = 1 << 23;

/// The ids that may fit, summed over all instructions of one DEX.
pub(super) const MAX_GUESSES: usize = 1 << 23;

/// Steps for each byte of the DEX, and those allowed on top for linking boot classes.
const STEPS_PER_BYTE: usize = 64;
const STEP_ALLOWANCE: usize = 1 << 23;

/// The steps that linking and data flow may still take. One step is about one comparison.
pub(super) struct Work(usize);

impl Work {
    pub(super) fn for_size(size: usize) -> Self {
        Self(size.saturating_mul(STEPS_PER_BYTE).saturating_add(STEP_ALLOWANCE))
    }

    /// Once this has failed it always fails, so that what is left ends quickly.
    #[inline]
    pub(super) fn spend(&mut self, steps: usize) -> Result<()> {
        self.0 = self.0.saturating_sub(steps);
        match self.0 {
            0 => Err(exceeded("file", 0, "its classes and code take more work than any real DEX")),
            _ => Ok(()),
        }
    }
}

#[cold]
pub(super) fn exceeded(structure: &'static str, offset: usize, problem: impl Display) -> Error {
    Error::new(structure, offset, problem).with_kind(ErrorKind::LimitExceeded)
}
