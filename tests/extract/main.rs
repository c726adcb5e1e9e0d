//! Extraction: the `dex` crate, the reader's part in it, and the `extract-dex` command.

mod bytecode;
mod hostile;
mod support;
