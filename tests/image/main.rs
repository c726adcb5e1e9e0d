//! `.art` images: reading them, checking them, and keeping them true across edits.

mod commands;
mod damage;
#[path = "../common/exercise_image.rs"]
mod exercise_image;
mod firmware;
mod forms;
mod made_up;
mod patch;
mod read;
#[allow(dead_code, reason = "each test binary uses a part")]
#[path = "../common/firmware.rs"]
mod real;
#[allow(dead_code, reason = "each test binary uses a part")]
#[path = "../common/scratch.rs"]
mod scratch;
