//! From a model to a spec and its blobs. Whatever loading would get right by itself is left out.

// The layers, lowest first.
mod out;

mod dex;

mod elf;

mod file;

pub use out::Unpacked;

use crate::edit::Model;
use crate::error::Result;

/// # Unpacking
impl Model<'_> {
    /// A spec from which [`Spec::model`](crate::Spec::model) makes a model of the same bytes.
    pub fn unpack(&self) -> Result<Unpacked<'_>> {
        file::unpack(&self.blueprint, self.sums())
    }
}
