//! Deodexing against a class path, on the fixtures in `fixtures/deodex`.

#[path = "../common/exercise_deodex.rs"]
mod exercise_deodex;
mod firmware;
mod hostile;
mod library;
#[allow(dead_code, reason = "shared with the other tests")]
#[path = "../common/firmware.rs"]
mod real;
#[allow(dead_code, reason = "shared with the other tests")]
#[path = "../common/scratch.rs"]
mod scratch;
mod support;
mod trees;
