//! One OAT file as a whole.
//!
//! `structure` is what parsing yields, `parse` fills it in, and `walk` goes over it. `checksum`,
//! `checks`, `survey` and `code_map` each answer one question about a structure. `file` is the public
//! face of them all.

mod checks;
pub(crate) mod checksum;
mod classes;
pub(crate) mod code_map;
pub(crate) mod file;
mod parse;
pub(crate) mod structure;
mod survey;
mod walk;

mod thread;

pub use checksum::ChecksumCheck;
pub use code_map::{CodeMap, Place};
pub use file::Oat;
pub use survey::Survey;
