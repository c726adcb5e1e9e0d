//! New files: an OAT file from a spec or from DEX files, a spec from an OAT file, and a copy with
//! symbols.

// Each module uses only those above it.
mod options;

mod copies;
mod new_file;

pub use copies::Unpacked;
pub use new_file::Built;
pub use options::Options;
