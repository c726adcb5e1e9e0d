//! Extraction: the `dex` crate, the reader's part in it, and the `extract-dex` command.

mod bytecode;
mod firmware;
mod hostile;
mod inputs;
mod kinds;
mod oat;
mod replace;
mod trees;
