//! What `info` and `list` do with an `.art` image.

pub(super) mod info;
pub(super) mod list;
