//! A read-only tree of files: the file system, and the inside of every container in it.
//!
//! A file in a container is named `outer!/inner`. Containers are known by their contents, and nest.
//! The inside of a ROM is the tree that its device has, as in `ota.zip!/system/build.prop`.
//!
//! ```
//! use std::path::Path;
//! use oattool_rom::Rom;
//!
//! let rom = Rom::new();
//! let jar = rom.read(Path::new("../fixtures/apex/demo.capex!/javalib/demo.jar"))?;
//! assert!(jar.starts_with(b"PK"));
//! # Ok::<(), oattool_rom::Error>(())
//! ```
//!
//! This crate knows nothing of ART. `oattool-firmware` finds the apps in such a tree.

// The layers, lowest first. A module imports only those before it.
mod error;

mod limits;

mod data;

mod tree;

mod forms;

mod device;

mod rom;

pub use data::{Bytes, Compression};
pub use device::Partition;
pub use error::{Error, ErrorKind, Result};
pub use limits::MAX_FILE_SIZE;
pub use rom::{Entry, Kind, Rom, Walk, inside};

/// What `oattool-reader` shares with this crate. Not part of the API: the crates are released in
/// lockstep.
#[doc(hidden)]
pub mod internal {
    pub use crate::data::read_at_most;
    pub use crate::device::Package;
}
