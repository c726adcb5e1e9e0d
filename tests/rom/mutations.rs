//! A quick seeded run of what the fuzzers do at length.

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use test_support::exercise;
use test_support::stored::{PLAIN, compact::compact, holders::container};

use crate::support::*;

const CASES: usize = 600;

/// How many changed copies of the `seeds` get past parsing in `exercise`.
fn accepted(seeds: &[&[u8]], exercise: fn(&[u8]) -> bool) -> usize {
    let changes = prop::collection::vec((any::<Index>(), prop_oneof![any::<u8>(), 0..4u8]), 1..4);
    let mut runner = TestRunner::deterministic();
    let mut count = 0;
    for seed in seeds.iter().cycle().take(CASES) {
        // Most of a small file is padding.
        let places: Vec<usize> = (0..seed.len()).filter(|&at| seed[at] != 0).collect();
        let mut bytes = seed.to_vec();
        for (place, value) in changes.new_tree(&mut runner).unwrap().current() {
            bytes[*place.get(&places)] = value;
        }
        count += usize::from(exercise(&bytes));
    }
    count
}

#[test]
fn archives_are_refused_or_kept_whole() {
    let count = accepted(&[SIGNED, BLOCK, &stripped()], exercise::rom::archive);
    assert!((CASES / 3..CASES).contains(&count), "{count} cases were accepted");
}

#[test]
fn loose_and_damaged_inputs_are_refused_or_read() {
    let compacted = compact(PLAIN, PLAIN, std::slice::from_ref(&(0..2)));
    let mut loose = [&compacted.files[0][..], &compacted.data].concat();
    test_support::stored::bytes::set(&mut loose, 108, compacted.files[0].len());
    let seeds = [
        &ODEX[..9000],
        &ODEX[0x1000..0x1600],
        &loose,
        &container(PLAIN),
        include_bytes!("../../fixtures/inputs/container.apk"),
    ];
    let count = accepted(&seeds, exercise::rom::inputs);
    assert!((CASES / 2..CASES).contains(&count), "{count} cases were accepted");
}
