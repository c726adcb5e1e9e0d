//! Getting the original's very bytes back, and the verdicts when that cannot be done.

mod compare;
mod compilers;
#[path = "../common/exercise_dex.rs"]
mod exercise_dex;
mod files;
mod loose;
#[allow(dead_code, reason = "shared with the other tests")]
#[path = "../common/scratch.rs"]
mod scratch;
mod structure;
#[allow(dead_code, reason = "shared with the other tests")]
#[path = "../extract/support/mod.rs"]
mod support;
mod verdicts;
