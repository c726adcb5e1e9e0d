//! Deodexing against a class path, on the fixtures in `fixtures/deodex`.

mod firmware;
mod hostile;
mod library;
mod support;
mod trees;
