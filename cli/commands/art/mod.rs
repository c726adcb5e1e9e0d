//! What `info`, `list` and `patch` do with an `.art` image.

pub(super) mod info;
pub(super) mod list;
pub(super) mod patch;
