//! From a file in any form to the tree that a device has: layers are taken off until there are
//! partitions, and those are mounted.

// Each module uses only those above it.
mod names;
mod partition;

mod layers;

mod mount;

mod package;

pub(crate) use layers::holds_files;
pub(crate) use mount::{Mounted, open, open_images};
pub(crate) use names::{is_image_name, needs_neighbours};
pub use package::Package;
pub use partition::Partition;
