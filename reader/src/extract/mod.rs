//! Giving back the DEX files that an OAT, VDEX or Dalvik ODEX file holds.

// The layers, lowest first. A module imports only those before it.
pub(crate) mod stored;

mod origin;

pub(crate) mod producer;

mod remains;

mod extraction;

pub use extraction::Extraction;
pub use origin::Origin;
