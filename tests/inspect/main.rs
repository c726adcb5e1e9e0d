//! Looking at classes, methods and code, and reading crash logs.

mod commands;
mod crashes;
mod damage;
mod encodings;
#[path = "../common/exercise_crash.rs"]
mod exercise_crash;
mod firmware;
mod firmware_names;
mod maps;
mod oatdump;
#[allow(dead_code, reason = "shared with the other tests")]
#[path = "../common/firmware.rs"]
mod real;
mod resolver;
#[allow(dead_code, reason = "shared with the other tests")]
#[path = "../common/scratch.rs"]
mod scratch;
mod symbols;
