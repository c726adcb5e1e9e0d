//! Android 4.4, whose files differ from all later ones in their classes, keys and checksum.
//!
//! The fixture is what the real dex2oat made of `classes.dex`, and the expected values are those
//! that the real oatdump prints for it.

mod commands;
mod damage;
#[allow(dead_code, reason = "shared with the other tests")]
#[path = "../common/exercise.rs"]
mod exercise;
mod reading;
#[allow(dead_code, reason = "shared with the other tests")]
#[path = "../common/scratch.rs"]
mod scratch;
#[path = "../common/synthetic.rs"]
mod synthetic;
mod writing;

const DEMO: &[u8] = include_bytes!("../../fixtures/kitkat/demo-007.odex");
const DEX: &[u8] = include_bytes!("../../fixtures/classes.dex");
