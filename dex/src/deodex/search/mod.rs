//! Letting the checksums decide among the guesses.
//!
//! `effect` computes what one change does to the CRC-32 and the Adler-32, so that a combination of
//! changes is tested without reading the file. `solve` tries combinations, the likeliest first.

mod effect;
mod solve;

pub(super) use solve::{SearchResult, Wanted, search};
