//! Edits, builds and writes Android's OAT and VDEX files.
//!
//! A [`Model`] holds what a file means: keys, records, classes, methods and code. It is made from
//! an app's files, by a [`Builder`], or from a [`Spec`], and [`Model::emit`] computes every
//! offset, table and checksum from it. An unedited file comes out byte for byte.
//!
//! From a crash to a patched file:
//!
//! ```
//! use oattool_reader::{Address, App};
//! use oattool_writer::{Checks, Model};
//! # let read = |name| std::fs::read(format!("../fixtures/lines/{name}"));
//! # let mut patched_file = Vec::new();
//!
//! let (odex, vdex, apk) = (read("demo.odex")?, read("demo.vdex")?, read("demo.apk")?);
//! let app = App::parse(&odex)?.with_vdex(&vdex)?.with_archive(&apk)?;
//!
//! let symbol = app.symbolize(Address::new(0x200d));
//! let crashed = &symbol.methods()[0];
//! assert_eq!(crashed.name(), Some("LDemo;->viaCall()I"));
//! assert_eq!((crashed.file(), crashed.line()), (Some("Demo.java"), Some(20)));
//!
//! let mut model = Model::from_app(&app, Checks::Enforce)?;
//! model.redirect(crashed.id(), app.find_method("Demo.seven")?.id(), Checks::Enforce)?;
//! model.emit()?.oat().write_to(&mut patched_file)?;
//! # assert_eq!(app.diff(&App::parse(&patched_file)?)?.len(), 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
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

#![forbid(unsafe_code)]

// The layers, lowest first. A module imports only those before it.
mod error;

mod warning;

mod contents;

mod blueprint;

mod read;

mod vdex;

mod emit;

mod roundtrip;

mod edit;

mod spec;

mod builder;

mod symbols;

pub mod image;

pub mod archive;

pub mod samples;

pub use builder::{Builder, Built};
pub use contents::Contents;
pub use edit::*;
pub use emit::Output;
pub use error::{Error, ErrorKind, Result};
pub use roundtrip::{Rebuilt, Recomputed, RoundTrip};
pub use spec::{Spec, Unpacked};
#[doc(hidden)]
pub use vdex::listing::verifier_dependencies;
pub use warning::WarningKind;
