//! Finding the boot image of a firmware: to check files against it, and to make files for it.

// Each module uses only those above it.
mod places;

mod loaded;

mod device;
mod finder;

pub(crate) use device::{device_like, device_of};
pub(crate) use finder::BootFinder;
