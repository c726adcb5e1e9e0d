//! What every other module stands on: errors, limits, offsets, and checked reading.

pub(crate) mod cursor;
pub(crate) mod error;
pub(crate) mod file_name;
pub(crate) mod limits;
pub(crate) mod offset;
pub mod parallel;
pub(crate) mod text;

pub use error::{Error, Result};
pub use limits::MAX_FILE_SIZE;
pub use oattool_dex::ErrorKind;
pub use offset::{Address, FileOffset, OatOffset, VdexOffset};
