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
//! and never a panic. [`Dex::verify`] checks a whole file as ART does, [`Comparer`] tells how two
//! differ in meaning, and [`Dex::to_standard`] converts CompactDex. To undo quickening and get the
//! original's bytes, use `Extraction` in the `oattool-reader` crate, which gives a [`Restored`] with
//! its [`Quality`].

// The modules are in layers. Each imports only from its own layer and those listed before it.

// Bytes, numbers and names that the format fixes.
mod access;
mod cursor;
mod error;
mod header;
mod java;
mod limits;
mod mutf8;
mod offset_table;
mod opcode;

// A file, and the items in it that lead to no code.
mod annotations;
mod checksum;
mod debug;
mod file;
mod ids;
mod marker;
mod name;
mod section;
mod tries;
mod value;

// Code, and the classes that have it.
mod class;
mod code;
mod hidden_api;
mod hierarchy;
mod listing;

// Passes over a whole file.
mod compare;
mod convert;
mod layout;
mod quicken;
mod verify;

// From what dex2oat stores back to what was compiled.
pub mod deodex;
mod restore;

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
    pub use crate::class::EncodedMethod;
    pub use crate::cursor::{Context, Cursor, put_uleb, word};
    pub use crate::header::{Outline, split_at_data_offset};
    pub use crate::java::append_java_name;
    pub use crate::mutf8::decode_owned_mutf8;
    pub use crate::name::smali_name;
    pub use crate::quicken::Quickening;
    pub use crate::restore::{Restorer, StoredDex, restore_dalvik_odex};
}
