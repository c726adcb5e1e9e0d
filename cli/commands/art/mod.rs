//! What `info`, `list` and `patch` do with an `.art` image.

#![allow(dead_code, reason = "until the commands call it")]

pub(super) mod info;
pub(super) mod list;
pub(super) mod patch;
