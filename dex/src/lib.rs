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

// The layers, lowest first. A module imports only those before it.
mod base;

mod items;

mod classes;

mod passes;

// From what dex2oat stores back to what was compiled.
pub mod deodex;
mod restore;

pub use base::dialect::Dialect;
pub use base::error::{Error, ErrorKind, Result};
pub use base::mutf8::decode_mutf8;
pub use classes::class::{Class, Method, Methods};
pub use classes::code::Code;
pub use classes::listing::{Instruction, Instructions};
pub use items::file::Dex;
pub use items::name::MethodName;
pub use passes::compare::{Comparer, Comparison, Difference, DifferenceKind, Likeness};
pub use restore::{Quality, RestoreOptions, Restored};

/// What the reader and the writer share with this crate. Not part of the API: the crates are
/// released in lockstep.
#[doc(hidden)]
pub mod internal {
    pub use crate::base::cursor::{Context, Cursor, put_uleb, word};
    pub use crate::base::header::{Outline, split_at_data_offset};
    pub use crate::base::java::append_java_name;
    pub use crate::base::mutf8::{decode_owned_mutf8, encode_mutf8};
    pub use crate::classes::class::EncodedMethod;
    pub use crate::classes::members::{Use, for_each_use, methods_named};
    pub use crate::items::checksum::expected_checksum;
    pub use crate::items::edit_mark::{mark_as_edited, update_checksum};
    pub use crate::items::name::smali_name;
    pub use crate::passes::callers::{CallSearch, Callee, Callers, MethodPlace};
    pub use crate::passes::outline::{outline, outline_of_fields};
    pub use crate::passes::overwrite::{Constant, Overwrite};
    pub use crate::passes::quicken::Quickening;
    pub use crate::restore::{Restorer, StoredDex, restore_dalvik_odex};
}
