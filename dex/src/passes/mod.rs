//! Passes over a whole file.

pub(crate) mod callers;
pub(crate) mod compare;
pub(crate) mod convert;
pub(crate) mod outline;
pub(crate) mod overwrite;
pub(crate) mod quicken;
pub(crate) mod rebuild;
pub(crate) mod verify;
