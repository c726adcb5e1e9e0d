//! Android 4.4, whose files differ from all later ones in their classes, keys and checksum.
//!
//! The fixture is what the real dex2oat made of `classes.dex`, and the expected values are those
//! that the real oatdump prints for it.

mod commands;
mod damage;
mod reading;
mod writing;

const DEMO: &[u8] = include_bytes!("../../fixtures/kitkat/demo-007.odex");
const DEX: &[u8] = include_bytes!("../../fixtures/classes.dex");
