//! The containers, a module each, and telling them apart by their contents.

// Each of these reads one form.
pub(crate) mod blocks;
pub(crate) mod erofs;
pub(crate) mod ext4;
pub(crate) mod payload;
pub(crate) mod sparse;
pub(crate) mod super_image;
pub(crate) mod tar;
pub(crate) mod zip;

mod form;

pub(crate) use form::{Form, TELLING_START};
