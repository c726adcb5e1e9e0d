//! Putting DEX files back into the APK or JAR that they were stripped from.
//!
//! [`add_dex`] adds entries and leaves all others as they are. [`deodex`] first decides which DEX
//! files to add, from what one or more compiled files give.
//!
//! ```
//! use oattool_reader::{Archive, Extraction, Oat};
//! use oattool_writer::archive::{Candidate, Packing, Signature, deodex};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let odex = std::fs::read("../fixtures/demo-045.odex")?;
//! let stripped = std::fs::read("../fixtures/rom/signed.apk")?;
//!
//! let extraction = Extraction::of_oat(&Oat::parse(&odex)?, None)?;
//! let mut candidate = Candidate::new();
//! for (index, name) in extraction.origins()[0].entries() {
//!     candidate.add(name, extraction.location_checksum(*index), extraction.restored(*index));
//! }
//! let candidates = [candidate];
//! let deodexed = deodex(&stripped, &candidates, Packing::Deflated)?;
//!
//! let apk = deodexed.rewritten().ok_or("it has its DEX files already")?;
//! assert_eq!(Archive::parse(apk.bytes())?.dex_files().len(), 2);
//! assert_eq!(apk.signature(), &Signature::Whole);
//! # Ok(()) }
//! ```

mod candidate;
mod deodex;
mod directory;
mod manifest;
mod packing;
mod rewrite;
mod signature;
mod signing_block;
mod splice;

pub use candidate::Candidate;
pub use deodex::{Choice, Deodexed, deodex};
pub use packing::Packing;
pub use rewrite::{Rewritten, add_dex};
pub use signature::{Signature, SignatureFault};
pub use splice::NewDex;
