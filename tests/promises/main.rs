//! What users wrote against a release, or stored with it, keeps working.
//!
//! The files here and in `fixtures/stored/` come from released versions. Add to them, and never
//! change one. `.ci/api` checks `api.txt`.

mod commands;
mod stored;
