//! Checked, borrowed views of DEX and CompactDex files.

mod checksum;
mod class;
mod code;
mod convert;
mod cursor;
mod debug;
mod error;
mod file;
mod header;
mod hidden_api;
mod limits;
mod listing;
mod mutf8;
mod name;
mod offset_table;
mod opcode;
mod quicken;
mod restore;

pub use class::{Class, Method, Methods};
pub use code::Code;
pub use error::{Error, Result};
pub use file::Dex;
pub use listing::{Dialect, Instruction, Instructions};
pub use mutf8::decode_mutf8;
pub use name::MethodName;
pub use quicken::Quickening;
pub use restore::{Quality, Restored, Restorer, StoredDex, is_dalvik_odex, restore_dalvik_odex};
