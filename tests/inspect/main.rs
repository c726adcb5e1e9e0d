//! Looking at classes, methods and code, and reading crash logs.

mod commands;
#[allow(dead_code, reason = "shared with the other tests")]
#[path = "../common/scratch.rs"]
mod scratch;
