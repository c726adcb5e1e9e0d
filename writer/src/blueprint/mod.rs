//! What an OAT file means, without the offsets that follow from it.
//!
//! A [`Blueprint`] is plain data, with the operations that keep it consistent. `read` makes one from a
//! file, `emit` makes a file from one, and `edit` wraps it in the public `Model`.

mod code_info;
mod file;
mod record;
mod text;
pub(crate) mod wrapper;

use std::borrow::Cow;

pub(crate) use file::{Blueprint, Header, Pinned, Unknown, VdexSource, VendorTables};
pub(crate) use file::{known_layout, likeliest_layout, no_such_dex};
pub(crate) use record::{
    BssMappings, Class, DexPlace, Entry, LentDex, Lookup, Record, Rest, Target,
};
pub(crate) use text::{Added, Details, Text};

/// Bytes that the writer carries along without understanding them.
pub(crate) type Blob<'a> = Cow<'a, [u8]>;

/// Bytes of a file, for a message.
pub(crate) fn lossy(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}
