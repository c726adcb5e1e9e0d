//! The DEX files of any input, whatever holds them, and all of those in a firmware.

// Each module uses only those above it.
mod holder;

mod everywhere;
mod members;
mod profile;

pub(crate) use everywhere::is_package;
pub use holder::{Dependency, DexFiles};
pub use members::{ListedClass, ListedMethod, OriginalDex};
pub use profile::ProfiledMethod;
