//! Borrowed, checked views of the files that ART compiles an app into: OAT (`.oat`, `.odex`),
//! VDEX and the header of `.art` images, from Android 5 on.
//!
//! Nothing large is copied, so the bytes can come from a memory map. Bad input gives an
//! [`Error`], never a panic.
//!
//! ```
//! use oattool_reader::Oat;
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let bytes = std::fs::read("../fixtures/demo-045.odex")?;
//! let oat = Oat::parse(&bytes)?;
//! assert_eq!((oat.version(), oat.isa().name()), (45, "arm"));
//! for (id, entry) in oat.entries() {
//!     let code = oat.code(&entry)?;
//!     println!("{id}: {} bytes at {:#x}", code.size(), code.start());
//! }
//! # Ok(()) }
//! ```
//!
//! An *OAT offset* counts from the `oatdata` symbol, as the offsets inside the file do.

#![forbid(unsafe_code)]

mod archive;
mod check;
mod class;
mod class_table;
mod code;
mod code_info;
mod code_map;
mod compression;
mod cursor;
mod elf;
mod error;
mod extract;
#[doc(hidden)]
pub mod format;
mod header;
mod image;
mod isa;
mod kind;
mod limits;
mod names;
mod oat;
mod pieces;
mod positions;
mod record;
mod regions;
mod vdex;

pub use archive::{Archive, ArchiveDex};
pub use check::ChecksumCheck;
pub use class::{Class, ClassKind, ClassStatus, Entries, Entry};
pub use code::{Code, Frame};
pub use code_map::{CodeMap, Place};
pub use compression::Compression;
pub use error::{Error, Result};
pub use extract::{Extraction, Origin};
pub use format::versions::{Version, versions};
pub use image::ImageHeader;
pub use isa::Isa;
pub use kind::FileKind;
pub use limits::MAX_FILE_SIZE;
pub use names::{ClassId, MethodId, Names};
pub use oat::Oat;
pub use positions::Position;
pub use record::Record;
pub use regions::{Region, Survey};
pub use vdex::Vdex;
