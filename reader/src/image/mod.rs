//! `.art` images: snapshots of ART's heap, with classes that are ready to use.
//!
//! An image goes with one OAT file. It holds that file's checksum and addresses, and each of its
//! methods holds an *entry point*: the address that a call jumps to. For a class in the image, ART
//! trusts the entry point and does not look at the OAT file's own entry.
//!
//! ```
//! use oattool_reader::Oat;
//! use oattool_reader::image::{Image, Target};
//!
//! let odex = std::fs::read("../fixtures/demo-183.odex")?;
//! let art = std::fs::read("../fixtures/image/demo-183.art")?;
//! let (oat, image) = (Oat::parse(&odex)?, Image::parse(&art)?);
//!
//! image.check(&oat)?;
//! let methods = image.methods(&oat)?;
//! assert!(methods.iter().any(|method| matches!(method.target(), Target::Code(_))));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// The layers, lowest first.
mod version_row;

mod versions;

mod header;

mod storage;

mod heap;

mod objects;

mod classes;

mod stubs;

mod linkage;

mod check;

mod file;

mod referents;

pub use file::{Image, ImageMethod};
pub use header::ImageHeader;
pub use linkage::Target;
pub use referents::Referent;
pub use storage::Storage;
pub use version_row::Stub;

/// What `oattool-writer` needs to write an image back. Not part of the API.
#[doc(hidden)]
pub mod internal {
    pub use super::classes::{HeapClass, HeapMethod};
    pub use super::file::stored_image;
    pub use super::header::Header;
    pub use super::linkage::{Linkage, OatExtent, Slot};
    pub use super::storage::{Block, StoredImage};
    pub use super::version_row::{Callers, Field, ImageLayout, Route};
    pub use super::versions::layout_for_oat;
}
