//! Edits, builds and writes Android's OAT and VDEX files, from Android 5 on.
//!
//! A [`Model`] holds what a file means: keys, records, classes, methods and code. It is read from
//! a file, made by a [`Builder`], or loaded from a [`Spec`], and [`Model::emit`] computes every
//! offset, table and checksum from it. An unedited file comes out byte for byte.
//!
//! A test file from nothing:
//!
//! ```
//! use oattool_reader::{Isa, Oat};
//! use oattool_writer::Builder;
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let dex = std::fs::read("../fixtures/classes.dex")?;
//! let built = Builder::new(183, Isa::X86_64)?
//!     .dex(&dex, "/data/app/demo/base.apk")?
//!     .code("LDemo;->answer()I", &[0xb8, 42, 0, 0, 0, 0xc3])?
//!     .build()?;
//! assert_eq!(Oat::parse(built.oat())?.entries().count(), 1);
//! assert!(built.vdex().is_some());
//! # Ok(()) }
//! ```
//!
//! An edit of an existing one:
//!
//! ```
//! # use oattool_reader::Oat;
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let bytes = std::fs::read("../fixtures/demo-045.odex")?;
//! let mut model = oattool_writer::Model::read(&Oat::parse(&bytes)?, None)?;
//! let method = model.names().find_method("Demo.answer")?;
//! model.clear(method)?;
//! let patched = model.emit()?.oat().to_vec();
//! assert!(Oat::parse(&patched)?.entries().all(|(id, _)| id != method));
//! # Ok(()) }
//! ```

#![forbid(unsafe_code)]

mod builder;
mod code_info;
mod contents;
mod edit;
mod elf;
mod emit;
mod error;
mod model;
mod read;
mod rodata;
mod seal;
mod spec;
mod text;
mod vdex;

pub use builder::{Builder, Built};
pub use contents::Contents;
pub use edit::{Change, Checks, ChecksumPolicy};
pub use emit::Output;
pub use error::{Error, Result};
pub use model::Model;
pub use spec::{Spec, Unpacked};
pub use vdex::VdexModel;
