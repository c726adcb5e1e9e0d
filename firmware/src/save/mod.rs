//! Writing an edited app: its OAT file, and the VDEX and the image that go with it.

// Each module uses only those above it.
mod options;

mod image;
mod pair;

mod app;

pub(crate) use options::Destination;
pub use options::{SaveOptions, Saved};
pub(crate) use pair::{Edited, stage_beside, stage_pair};
