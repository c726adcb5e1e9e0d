//! The files, folders and links inside a container. Each is read when it is first needed.

// Each module uses only those above it.
mod file;

mod folder;

mod builder;
mod lookup;

pub(crate) use builder::TreeBuilder;
pub(crate) use file::File;
pub(crate) use folder::{Entries, Folder, Node, name_from};
pub(crate) use lookup::LastLink;
