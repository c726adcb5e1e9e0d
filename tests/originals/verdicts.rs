//! A DEX that is not what it should be is never vouched for.

use oattool_dex::{ErrorKind, Quality};
use test_support::stored::bytes::{has_valid_adler, set, store_adler};
use test_support::stored::holders::{android8, android9, android12, container, crc};
use test_support::stored::run::{Scratch, extract_one};
use test_support::stored::{PLAIN, reordered};

use crate::files::*;

#[track_caller]
fn assert_swapped(vdex: &[u8]) {
    let (quality, _) = restore(vdex);
    let Quality::Damaged(error) = quality else { panic!("it is {quality:?}") };
    assert_eq!(error.kind(), ErrorKind::Mismatch, "{error}");
}

#[test]
fn a_swapped_dex_is_damaged_in_an_oat_file_and_in_a_vdex() {
    let scratch = Scratch::with(&[
        ("a.odex", include_bytes!("../../fixtures/swapped/064/base.odex")),
        ("b.odex", include_bytes!("../../fixtures/swapped/183/base.odex")),
        ("b.vdex", include_bytes!("../../fixtures/swapped/183/base.vdex")),
    ]);
    for input in ["a.odex", "b.odex"] {
        let run = scratch.extract(&[input, "--json", "--overwrite"]);
        assert_eq!((run.code, run.results()), (1, vec!["damaged".to_owned()]));
        let reason = run.lines()[0]["error"].as_str().unwrap().to_owned();
        assert!(reason.contains("not the DEX that its record names"), "{reason}");
    }
}

#[test]
fn a_swapped_dex_is_damaged_however_it_is_stored() {
    for (mut vdex, at) in [
        (android8("010", &[DX]), CHECKSUM_IN_010),
        (android9("019", DX), CHECKSUM_IN_019),
        (compact_vdex(DX), CHECKSUM_IN_019),
        (compact_vdex(D8), CHECKSUM_IN_019),
        (compact_vdex(PLAIN), CHECKSUM_IN_019),
    ] {
        set(&mut vdex, at, crc(MERGED));
        assert_swapped(&vdex);
    }
    assert_swapped(&android12(&[crc(DX), crc(DX) + 1], &container(PLAIN)));
}

#[test]
fn the_signs_of_a_profile_do_not_excuse_a_swap() {
    let mut vdex = android8("010", &[&reordered(DX)]);
    set(&mut vdex, CHECKSUM_IN_010, crc(MERGED));
    assert_swapped(&vdex);
}

#[test]
fn an_edit_under_a_repaired_checksum_is_a_swap() {
    let mut edited = DX.to_vec();
    let at = edited.windows(11).position(|text| text == b"Sample.java").unwrap();
    edited[at + 10] = b'b';
    store_adler(&mut edited);
    assert_swapped(&android12(&[crc(DX)], &edited));
}

#[test]
fn a_quickened_dex_with_zeroed_bytes_is_damaged() {
    let (code, results) =
        extract_one(include_bytes!("../../fixtures/originals/zeroed-045.odex"), &[]);
    let (line, dex) = &results[0];
    assert_eq!((code, line["result"].as_str()), (1, Some("damaged")));
    assert!(!has_valid_adler(dex), "a fresh checksum hides the damage");
}

#[test]
fn a_reordered_dex_with_zeroed_bytes_is_damaged() {
    let mut sound = android8("010", &[&reordered(DX)]);
    set(&mut sound, CHECKSUM_IN_010, crc(DX));
    let dex_start = CHECKSUM_IN_010 + 4;
    for start in (dex_start + 112..dex_start + DX.len() - 256).step_by(64) {
        let mut vdex = sound.clone();
        vdex[start..start + 256].fill(0);
        let (quality, dex) = restore(&vdex);
        assert!(matches!(quality, Quality::Damaged(_)), "zeros at {start} leave it {quality:?}");
        assert!(!has_valid_adler(&dex));
    }
}
