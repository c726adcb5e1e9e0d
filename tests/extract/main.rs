//! Extraction: the `dex` crate, the reader's part in it, and the `extract-dex` command.

mod bytecode;
mod firmware;
mod hostile;
mod inputs;
mod kinds;
mod oat;
mod replace;
#[allow(dead_code, reason = "shared with the other tests")]
#[path = "../common/scratch.rs"]
mod scratch;
mod support;
mod trees;
