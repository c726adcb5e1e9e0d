//! Deodexing against a class path, on the fixtures in `fixtures/deodex`.

#[path = "../common/exercise_deodex.rs"]
mod exercise_deodex;
mod hostile;
mod library;
mod support;
