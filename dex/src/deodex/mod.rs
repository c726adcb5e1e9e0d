//! Putting back optimised instructions of which the file keeps no record, by the class path.
//!
//! Dalvik, and ART up to Android 6, replace the id in `iget`, `iput` and `invoke-virtual` with a
//! field offset or a vtable slot. To undo that, [`Deodexer`] infers the class of each receiver, and
//! lays that class out as the [`Runtime`] did. It needs the classes of the firmware for that, in a
//! [`ClassPath`]. It then picks among the ids that the DEX already has, so that nothing moves, and
//! lets the original's checksums decide where several fit.
//!
//! ```
//! use std::sync::Arc;
//!
//! use oattool_dex::Quality;
//! use oattool_dex::deodex::{ClassPath, DalvikOdex, Deodexer, Library, Runtime};
//!
//! # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../fixtures/deodex");
//! let mut boot = Vec::new();
//! for name in ["core.dex", "framework.dex"] {
//!     boot.push(Library::new(Arc::new(std::fs::read(format!("{folder}/{name}"))?), 0)?);
//! }
//! let class_path = ClassPath::new(boot);
//!
//! let file = std::fs::read(format!("{folder}/app-dalvik.odex"))?;
//! let odex = DalvikOdex::parse(&file)?;
//! let deodexer = Deodexer::new(Runtime::Dalvik2_3, &class_path);
//! let result = deodexer.deodex(&odex.dex(), odex.source_checksum())?;
//! assert_eq!(*result.restored().quality(), Quality::Exact);
//! assert!(result.missing_classes().is_empty());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The `class_path` module of `oattool-reader` does this for an OAT or ODEX file, and picks the
//! right boot files.

// Each module uses only those above it.
mod ids;
mod instruction;
mod limits;

mod choices;
mod class_path;
mod runtime;

mod link;
mod scan;

mod flow;

mod answer;
mod choose;
mod search;

mod verdict;

mod deodexer;

pub use class_path::{ClassPath, Library, SharedBytes};
pub use deodexer::{Deodexed, Deodexer};
pub use runtime::Runtime;

pub use crate::restore::dalvik::{DalvikOdex, Dependency};
