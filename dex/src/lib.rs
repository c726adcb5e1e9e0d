//! Checked, borrowed views of DEX and CompactDex files.

mod class;
mod code;
mod cursor;
mod error;
mod file;
mod header;
mod limits;
mod mutf8;
mod name;

pub use class::{Class, Method, Methods};
pub use code::Code;
pub use error::{Error, Result};
pub use file::Dex;
pub use mutf8::decode_mutf8;
pub use name::MethodName;
