//! Whole archives: the writer's `archive` module, and the `deodex` command.

mod archive;
mod choosing;
#[allow(dead_code, unused_imports, reason = "shared with the tests of extraction")]
#[path = "../extract/support/mod.rs"]
mod dex_support;
#[path = "../common/exercise_rom.rs"]
mod exercise_rom;
mod mutations;
mod pairing;
mod removing;
#[allow(dead_code, reason = "shared with the other tests")]
#[path = "../common/scratch.rs"]
mod scratch;
mod support;
mod writing;
