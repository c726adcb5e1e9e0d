//! Files for testing a parser, made from nothing: valid ones of every version and instruction set, and
//! ones with a named [`Defect`].
//!
//! ```
//! use oattool_writer::samples::Sample;
//!
//! let sample = Sample::all().find(|it| it.version() == 183).ok_or("no such sample")?;
//! let files = sample.files()?;
//! let (name, bytes) = &files[0];
//! assert_eq!(name, "valid/183-arm-stored/Sample.odex");
//! assert_eq!(oattool_reader::Oat::parse(bytes)?.records().len(), 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// Each module uses only those above it.
mod classes;
mod defect;

mod dex;

mod damage;
mod sample;

mod expected;

pub use defect::Defect;
pub use expected::Expected;
pub use sample::Sample;
