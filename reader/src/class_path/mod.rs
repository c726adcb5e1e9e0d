//! Deodexing Android 2 to 7: from a firmware's files to the class path that an app was compiled
//! against, and with that to the app's original DEX files.
//!
//! A [`Requirement`] is what a compiled file says of its boot class path. It picks the files that
//! fit out of any number of [`ClassFile`]s, and the resulting [`Selection`] restores the DEX files.
//!
//! ```
//! use std::sync::Arc;
//!
//! use oattool_reader::class_path::{ClassFile, Requirement};
//! use oattool_reader::{Extraction, Oat};
//!
//! fn deodex(app: &[u8], boot_oat: Vec<u8>) -> oattool_reader::Result<Vec<u8>> {
//!     let extraction = Extraction::of_oat(&Oat::parse(app)?, None)?;
//!     let Some(requirement) = Requirement::of(&extraction) else {
//!         // From Android 8 on, the VDEX has all that it takes.
//!         return Ok(extraction.restored(0)?.bytes().to_vec());
//!     };
//!     let selection = requirement.select(vec![ClassFile::parse("boot.oat", Arc::new(boot_oat))?]);
//!     let result = selection.restore(&extraction, 0, None)?;
//!     for class in result.missing_classes() {
//!         eprintln!("instructions stay quickened for want of {class}");
//!     }
//!     Ok(result.restored().bytes().to_vec())
//! }
//! ```

// Each module uses only those above it.
mod names;
mod requirement;

mod file;

mod pick;

mod selection;

pub use file::{ClassFile, LoadError};
pub use requirement::Requirement;
pub use selection::Selection;
