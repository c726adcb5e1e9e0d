//! Checked, borrowed views of DEX and CompactDex files.

mod class;
mod code;
mod cursor;
mod debug;
mod error;
mod file;
mod header;
mod limits;
mod listing;
mod mutf8;
mod name;
mod offset_table;
mod opcode;

pub use class::{Class, Method, Methods};
pub use code::Code;
pub use error::{Error, Result};
pub use file::Dex;
pub use listing::{Dialect, Instruction, Instructions};
pub use mutf8::decode_mutf8;
pub use name::MethodName;
