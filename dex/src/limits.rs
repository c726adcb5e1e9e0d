//! Bounds on what a file may ask of us. Each lies above anything that ART accepts or real files hold.

/// A call passes at most 255 registers.
pub(crate) const MAX_PARAMETERS: usize = 255;
