//! An Android firmware as one value: which of its files belong together, and each job over them.
//!
//! This is the crate to start with. The `oattool` command is a thin shell over it, so a program gets
//! the command's bytes and verdicts.
//!
//! ```
//! use oattool_firmware::{Firmware, unwatched, verify};
//!
//! let firmware = Firmware::open("../fixtures/lines")?;
//! let report = firmware.verify(&verify::Options::new(), unwatched)?;
//! for entry in report.entries() {
//!     println!("{}: {}", entry.path().display(), entry.result()?.is_ok());
//! }
//!
//! // An app owns its files. It can be stored, returned, or sent to a thread.
//! let app = firmware.app(&firmware.apps()?[0])?;
//! assert!(app.view().find_method("Demo.seven")?.address()?.is_some());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Each job is a method of [`Firmware`]. It takes the `Options` of its module and a callback for
//! [`Progress`], and gives a [`Report`]. Nothing here prints: what a user should know comes as a
//! [`Warning`] or an [`Error`], with an [`Advice`] if something would help.

#![forbid(unsafe_code)]

// The layers, lowest first. A module imports only those before it.
mod report;

mod files;

mod output;
mod places;

mod boot;
mod class_path;

mod firmware;

mod app;
mod roms;
mod run;

mod dex_files;
mod save;

pub mod build;
pub mod deodex;
pub mod diff;
pub mod extract;
pub mod find;
pub mod patch;
pub mod samples;
pub mod symbolize;
pub mod verify;

pub use app::{BootObjects, OwnedApp, Search};
pub use class_path::RestoredDex;
pub use dex_files::{Dependency, DexFiles, ListedClass, ListedMethod, OriginalDex, ProfiledMethod};
pub use files::Input;
pub use firmware::{Firmware, OpenOptions};
pub use output::abandon_writes;
pub use report::{Advice, Entry, Error, Progress, Report, Result, Warning, escape, unwatched};
pub use roms::RomInfo;
pub use save::{SaveOptions, Saved};
#[doc(no_inline)]
pub use {oattool_reader::ErrorKind, oattool_rom::Partition, oattool_writer::WarningKind};

#[cfg(doctest)]
#[doc = include_str!("../../docs/library.md")]
struct ExamplesOfTheManual;
