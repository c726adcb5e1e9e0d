//! Where a firmware keeps things. Each question has one answer here, which all jobs share.

// Each module uses only those above it.
mod roots;

mod apex;
mod properties;

mod archives;

pub(crate) mod companions;

pub(crate) use archives::{Claim, Fit, archives, home, on_device};
pub(crate) use properties::{property, sdk_level};
pub(crate) use roots::{Tree, compiled_apps, device_path, roots_above};
