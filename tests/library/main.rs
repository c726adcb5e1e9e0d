//! The libraries, as a program uses them.

mod damage;
mod exact_bytes;
mod examples;
mod layers;
mod owned;
mod properties;
mod safe_use;

use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run.
fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
