//! Damaged and hostile input: quick seeded runs of what the fuzzers do at length, and the limits.

use std::cell::Cell;
use std::io::{Cursor, Read, Write};
use std::sync::LazyLock;

use oattool_reader::{Apex, Compression, ErrorKind, Isa, Oat, versions};
use oattool_writer::{Builder, Spec};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::TestRunner;
use test_support::exercise::{self, BEFORE_VDEX, DEX, DEX2};
use test_support::synthetic;
use zip::ZipArchive;

use crate::seeded;

/// Each version's OAT file, with its VDEX after it.
static PAIRS: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let build = |version: u16| {
        let builder = Builder::new(version, Isa::Arm)?.dex(DEX, "a.apk")?.dex(DEX2, "a.apk")?;
        builder.code("Demo.answer", &[1; 8])?.code("Demo.seven", &[2; 8])?.build()
    };
    let built = versions().map(|version| build(version.number()).unwrap());
    built
        .map(|built| [built.oat(), BEFORE_VDEX, built.vdex().unwrap_or_default()].concat())
        .collect()
});

fn changes() -> impl Strategy<Value = Vec<(Index, u32)>> {
    let value = prop_oneof![any::<u32>(), 0..300u32, Just(u32::MAX), Just(i32::MAX as u32)];
    prop::collection::vec((any::<Index>(), value), 1..4)
}

/// Overwrites words near bytes that are not zero, since most of a small file is padding.
fn damaged(original: &[u8], changes: &[(Index, u32)]) -> Vec<u8> {
    let places: Vec<usize> = (0..original.len() - 4).filter(|&at| original[at] != 0).collect();
    let mut bytes = original.to_vec();
    for (place, value) in changes {
        bytes[*place.get(&places)..][..4].copy_from_slice(&value.to_le_bytes());
    }
    bytes
}

const CASES: u32 = 600;

/// Runs `exercise` on seeded cases. Fails unless at least `least` of them reach its checks, since one
/// that is refused at once shows little.
#[track_caller]
fn reach(least: u32, cases: impl Strategy<Value = Vec<u8>>, exercise: fn(&[u8]) -> bool) {
    let reached = Cell::new(0);
    let outcome = TestRunner::new(seeded(CASES)).run(&cases, |bytes| {
        reached.set(reached.get() + u32::from(exercise(&bytes)));
        Ok(())
    });
    outcome.unwrap();
    assert!((least..CASES).contains(&reached.get()), "{} of {CASES} got through", reached.get());
}

fn damaged_pairs() -> impl Strategy<Value = Vec<u8>> {
    (0..PAIRS.len(), changes()).prop_map(|(pair, changes)| damaged(&PAIRS[pair], &changes))
}

fn damaged_copies(original: &[u8]) -> impl Strategy<Value = Vec<u8>> {
    changes().prop_map(|changes| damaged(original, &changes))
}

#[test]
fn oat_files_are_refused_or_read() {
    reach(400, damaged_pairs(), exercise::oat);
}

#[test]
fn oat_files_are_refused_or_written_readably() {
    reach(380, damaged_pairs(), exercise::rewrite);
}

#[test]
fn vdex_files_are_refused_or_read() {
    reach(500, damaged_copies(include_bytes!("../../fixtures/demo-183.vdex")), exercise::vdex);
}

fn apex_payload() -> Vec<u8> {
    let entry = |zip: &[u8], name: &str| {
        let (mut archive, mut bytes) = (ZipArchive::new(Cursor::new(zip)).unwrap(), Vec::new());
        archive.by_name(name).unwrap().read_to_end(&mut bytes).unwrap();
        bytes
    };
    let package = entry(include_bytes!("../../fixtures/apex/demo.capex"), "original_apex");
    entry(&package, "apex_payload.img")
}

#[test]
fn apex_payloads_are_refused_or_read() {
    reach(500, damaged_copies(&apex_payload()), exercise::apex);
}

#[test]
fn an_apex_payload_that_states_more_blocks_than_it_has_is_refused() {
    let mut payload = apex_payload();
    // The high word of the count, in the superblock.
    payload[1024 + 0x151] = 0x40;
    assert_eq!(Apex::parse(&payload).unwrap_err().kind(), ErrorKind::Truncated);
}

#[test]
fn specs_are_refused_or_built_readably() {
    let damage = |(dropped, digit, value): ([Index; 3], Index, u8)| {
        let mut lines: Vec<&str> = include_str!("../../fixtures/everything.toml").lines().collect();
        dropped.iter().for_each(|line| _ = lines.remove(line.index(lines.len())));
        let mut text = lines.join("\n").into_bytes();
        let digits: Vec<usize> = (0..text.len()).filter(|&at| text[at].is_ascii_digit()).collect();
        text[*digit.get(&digits)] = value;
        text
    };
    reach(100, (any::<[Index; 3]>(), any::<Index>(), b'0'..=b'9').prop_map(damage), exercise::spec);
}

fn error_after(version: u16, at: impl Fn(&Oat) -> usize, value: u32) -> String {
    let dex = synthetic::dex("a", &[40, 40], 1);
    let builder = Builder::new(version, Isa::X86).unwrap().dex(&dex, "a.apk").unwrap();
    let mut bytes = builder.code("0:0:1", &[1]).unwrap().build().unwrap().oat().to_vec();
    let at = at(&Oat::parse(&bytes).unwrap());
    bytes[at..at + 4].copy_from_slice(&value.to_le_bytes());
    Oat::parse(&bytes).err().unwrap().to_string()
}

fn start_of(oat: &Oat, name: &str) -> usize {
    oat.regions().iter().find(|region| region.name() == name).unwrap().offset()
}

#[test]
fn counts_beyond_the_limits_are_refused() {
    assert!(error_after(183, |oat| oat.data_offset() + 20, u32::MAX).contains("the limit is 4096"));
    assert!(
        error_after(225, |oat| start_of(oat, "classes") + 4, u32::MAX)
            .contains("the limit is 262144")
    );
    assert!(
        error_after(45, |oat| start_of(oat, "dex") + 96, u32::MAX).contains("the limit is 65536")
    );
}

#[test]
fn records_and_classes_that_point_at_the_same_data_are_refused() {
    let first_class = |version| {
        let dex = synthetic::dex("a", &[40, 40], 1);
        let built =
            Builder::new(version, Isa::X86).unwrap().dex(&dex, "a.apk").unwrap().build().unwrap();
        let oat = Oat::parse(built.oat()).unwrap();
        (start_of(&oat, "classes") - oat.data_offset()) as u32
    };
    assert!(
        error_after(183, |oat| start_of(oat, "class offsets") + 4, first_class(183))
            .contains("overlaps")
    );
    // The lookup table offset, after the location "a.apk" and three words.
    assert!(
        error_after(183, |oat| start_of(oat, "records") + 4 + 5 + 12, first_class(183))
            .contains("overlaps")
    );
}

#[test]
fn a_bomb_is_refused_at_the_limit() {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(&[0; 100_001]).unwrap();
    let packed = encoder.finish().unwrap();
    assert_eq!(Compression::Gzip.unpack_at_most(&packed, 100_001).unwrap().len(), 100_001);
    assert!(
        Compression::Gzip
            .unpack_at_most(&packed, 100_000)
            .unwrap_err()
            .to_string()
            .contains("more than the limit")
    );
}

fn spec_error(text: &str) -> String {
    let model = Spec::parse(text.as_bytes()).and_then(|spec| spec.model(b"a", |_| Ok(DEX)));
    model.and_then(|model| model.emit().map(drop)).unwrap_err().to_string()
}

#[test]
fn specs_that_would_hang_or_give_an_unreadable_file_are_refused() {
    let start = "version = 183\nisa = 'arm'\n[[dex]]\nfile = 'a'\n[[dex]]\nfile = 'a'\n";
    assert!(spec_error(&format!("a = {}", "[".repeat(100_000))).contains("recurs"));
    assert!(
        spec_error(&format!("{start}[boot]\npinned_text = 0xfffff000"))
            .contains("larger than the limit")
    );
    assert!(spec_error(&format!("{start}[elf]\npage_size = 0")).contains("page size"));
    assert!(
        spec_error(&format!("{start}[[unknown]]\nbefore = 'class offsets'\nindex = 1\nfile = 'a'"))
            .contains("no room")
    );
}
