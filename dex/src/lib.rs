//! DEX and CompactDex: checked views, a bytecode listing, and the way back from what Android's
//! compiler stores to the DEX that went in.
//!
//! ```
//! use oattool_dex::{Dex, Dialect};
//!
//! # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../fixtures/extract/plain.dex");
//! let bytes = std::fs::read(path)?;
//! let dex = Dex::parse(&bytes)?;
//! for index in 0..dex.class_count() {
//!     for method in dex.class(index)?.methods() {
//!         let method = method?;
//!         println!("{}", method.name()?);
//!         let Some(code) = method.code()? else { continue };
//!         for instruction in code.instructions(Dialect::Current) {
//!             let instruction = instruction?;
//!             println!("  {:04x}: {instruction}", instruction.pc());
//!         }
//!     }
//! }
//! # assert_eq!(dex.method_name(0)?.to_string(), "Ldemo/Fields;-><init>()V");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Dex`] borrows its bytes and checks each structure as it is read, so damage gives an [`Error`]
//! and never a panic. [`Dex::to_standard`] converts CompactDex. To undo quickening as well, use
//! `Extraction` in the `oattool-reader` crate, which gives a [`Restored`] with its [`Quality`].

mod access;
mod annotations;
mod checksum;
mod class;
mod code;
mod compare;
mod convert;
mod cursor;
mod debug;
pub mod deodex;
mod error;
mod file;
mod header;
mod hidden_api;
mod hierarchy;
mod ids;
mod layout;
mod limits;
mod listing;
mod marker;
mod mutf8;
mod name;
mod offset_table;
mod opcode;
mod quicken;
mod restore;
mod section;
mod tries;
mod value;
mod verify;

pub use class::{Class, Method, Methods};
pub use code::Code;
pub use compare::{Comparer, Comparison, Difference, DifferenceKind, Likeness};
pub use error::{Error, ErrorKind, Result};
pub use file::Dex;
pub use listing::{Dialect, Instruction, Instructions};
pub use mutf8::decode_mutf8;
pub use name::MethodName;
pub use restore::{Quality, RestoreOptions, Restored};

/// What the reader and the writer share with this crate. Not part of the API: the crates are
/// released in lockstep.
#[doc(hidden)]
pub mod internal {
    pub use crate::checksum::expected_checksum;
    pub use crate::cursor::{Context, Cursor, put_uleb, word};
    pub use crate::header::{Outline, split_at_data_offset};
    pub use crate::quicken::Quickening;
    pub use crate::restore::{Restorer, StoredDex, restore_dalvik_odex};
}
