//! A file, and the items in it that lead to no code.

pub(crate) mod annotations;
pub(crate) mod checksum;
pub(crate) mod debug;
pub(crate) mod edit_mark;
pub(crate) mod file;
pub(crate) mod ids;
pub(crate) mod marker;
pub(crate) mod name;
pub(crate) mod section;
pub(crate) mod tries;
pub(crate) mod value;
