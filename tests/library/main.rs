//! The libraries, as a program uses them.

mod damage;
mod exact_bytes;
#[path = "../common/exercise.rs"]
mod exercise;
mod layers;
mod properties;
mod safe_use;
#[path = "../common/synthetic.rs"]
mod synthetic;

use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run.
fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
