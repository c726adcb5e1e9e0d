//! Damaged logs and maps: quick seeded runs of what the fuzzer does at length.

use test_support::exercise;
use test_support::scratch::Scratch;

use crate::encodings;

/// `rounds` copies of `original`, each with two bytes within `places` changed.
fn mutations(original: &[u8], places: std::ops::Range<usize>, rounds: usize) -> Vec<Vec<u8>> {
    let mut state = 1u64;
    let mut next = move || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 33) as usize
    };
    let mut copies = vec![original.to_vec(); rounds];
    for copy in &mut copies {
        for _ in 0..2 {
            copy[places.start + next() % places.len()] = next() as u8;
        }
    }
    copies
}

#[test]
fn damaged_logs_pass_through() {
    let log = [
        include_str!("../../fixtures/tombstone.txt"),
        include_str!("../../fixtures/logs/shapes.txt"),
    ]
    .concat();
    assert_eq!(exercise::crash::log(log.as_bytes()), 10);
    let frames: usize = mutations(log.as_bytes(), 0..log.len(), 1000)
        .iter()
        .map(|log| exercise::crash::log(log))
        .sum();
    assert!(frames > 9000, "{frames}");
}

#[test]
fn damaged_maps_are_refused_or_read() {
    let scratch = Scratch::with_fixtures();
    for (version, encoded) in encodings::all() {
        encoded.build(&scratch, version, "");
        let (file, maps) = (scratch.read("a.odex"), scratch.read("maps.bin"));
        let start = file.windows(maps.len()).rposition(|window| window == maps).unwrap();
        let copies = mutations(&file, start..start + maps.len(), 300);
        let read = copies.iter().filter(|copy| exercise::crash::maps(copy) > 0).count();
        assert!((15..300).contains(&read), "{version}: {read}");
    }
}

#[test]
fn damaged_bytecode_is_refused_or_read() {
    let vdex = include_bytes!("../../fixtures/demo-183.vdex");
    let copies = mutations(vdex, 0..vdex.len(), 500);
    let is_read = |copy: &&Vec<u8>| oattool_reader::app::BytecodeMap::parse(copy).is_ok();
    assert!(
        copies.iter().inspect(|copy| _ = exercise::crash::maps(copy)).filter(is_read).count() > 400
    );
}
