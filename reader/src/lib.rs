//! Borrowed, checked views of the files that ART compiles an app into: OAT (`.oat`, `.odex`),
//! VDEX and `.art` images.
//!
//! Start with [`App`]. It joins an OAT file with its VDEX and APK, refuses those of another file,
//! and gives names, addresses, source lines and checks:
//!
//! ```
//! use oattool_reader::App;
//!
//! let bytes = std::fs::read("../fixtures/demo-045.odex")?;
//! let app = App::parse(&bytes)?;
//! assert_eq!((app.oat().version(), app.oat().isa().name()), (45, "arm"));
//! for method in app.methods()? {
//!     if let (Some(name), Some(address)) = (method.name(), method.address()?) {
//!         println!("{address} {name}");
//!     }
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Oat`], [`Vdex`] and [`Archive`] each read one file by itself. Nothing large is copied, so the
//! bytes can come from a memory map. Bad input gives an [`Error`] with an [`ErrorKind`], never a panic.
//!
//! A place is an [`Address`], an [`OatOffset`], a [`VdexOffset`] or a [`FileOffset`]. Where a method
//! takes or gives a bare number, its docs say which of these it is.

#![forbid(unsafe_code)]

// The layers, lowest first. A module imports only those before it.
mod base;

mod format;

mod tables;

mod container;

mod apex;

mod region;

mod vdex;

mod code;

mod oat;

mod names;

mod profile;

pub mod image;

mod extract;

pub mod class_path;

pub mod app;

pub mod boot;

pub mod symbols;

pub mod crash;

#[doc(hidden)]
pub mod internal;

pub use apex::Apex;
#[doc(inline)]
pub use app::App;
pub use base::{
    Address, Error, ErrorKind, FileOffset, MAX_FILE_SIZE, OatOffset, Result, VdexOffset,
};
pub use code::*;
pub use container::*;
pub use extract::*;
pub use format::Isa;
pub use format::versions::{Version, versions};
#[doc(inline)]
pub use image::ImageHeader;
pub use names::{MethodPattern, Names};
pub use oat::{ChecksumCheck, CodeMap, Oat, Place, Survey};
pub use profile::{Hotness, Profile, ProfiledDex};
pub use region::Region;
pub use tables::{
    Class, ClassId, ClassKind, ClassStatus, Entries, Entry, MethodId, Record, StatusKind,
};
pub use vdex::Vdex;
