//! The layout of each compiler, on files that it wrote.

use std::collections::HashMap;

use oattool_dex::{Dex, Quality, RestoreOptions};
use test_support::stored::bytes::{Member, class_def, map, members, seal, set, word};
use test_support::stored::holders::{android8, crc};
use test_support::stored::meaning::assert_same;
use test_support::stored::{PLAIN, RICH, reordered, with_hidden_api_flags};

use crate::files::*;

const DEBUG_INFO_SECTION: usize = 0x2003;

/// A copy of `D8` whose marker names another `release`, with its debug info sorted by `key`.
fn d8_with_debug_info_by(release: &[u8; 6], key: impl Fn(&Member) -> usize) -> Vec<u8> {
    let mut methods = members(D8);
    methods.retain(|method| method.code != 0);
    methods.sort_by_key(key);

    let sections = map(D8);
    let section = sections.iter().position(|entry| entry[0] == DEBUG_INFO_SECTION).unwrap();
    let mut starts: Vec<usize> = methods.iter().map(|method| word(D8, method.code + 8)).collect();
    starts.sort_unstable();
    starts.dedup();
    // The last item ends in a zero, which the padding after it may repeat.
    let padded = &D8[..sections[section + 1][2]];
    starts.push(padded.iter().rposition(|&byte| byte != 0).unwrap() + 2);

    let (mut dex, mut next, mut moved) = (D8.to_vec(), starts[0], HashMap::new());
    for method in methods {
        let old = word(D8, method.code + 8);
        let new = *moved.entry(old).or_insert_with(|| {
            let item = &D8[old..*starts.iter().find(|&&start| start > old).unwrap()];
            dex[next..next + item.len()].copy_from_slice(item);
            next += item.len();
            next - item.len()
        });
        set(&mut dex, method.code + 8, new);
    }
    let marker = D8.windows(6).position(|text| text == b"v0.1.0").unwrap();
    dex[marker..marker + 6].copy_from_slice(release);
    seal(&mut dex);
    dex
}

/// A copy of `D8` that is not in the order that is worked out for javac: two bridges have changed
/// places, and so have a constructor and an accessor.
fn d8_that_takes_a_search() -> Vec<u8> {
    let view = Dex::parse(D8).unwrap();
    let debug_info_of = |name: &str| {
        let is_named = |method: &Member| {
            method.code != 0 && view.method_name(method.id).unwrap().to_string().contains(name)
        };
        word(D8, members(D8).into_iter().find(is_named).unwrap().code + 8)
    };
    let swaps = [
        ["Derived;->one(Ljava/lang/Object;", "Derived;->compare(Ljava/lang/Object;"]
            .map(debug_info_of),
        ["Sample;->access$000", "Sample;-><init>(IL"].map(debug_info_of),
    ];
    d8_with_debug_info_by(b"v1.1.1", |method| {
        let offset = word(D8, method.code + 8);
        swaps.iter().find(|swap| swap.contains(&offset)).map_or(offset, |[a, b]| a + b - offset)
    })
}

/// A copy that no compiler would write, as it has four more bytes at its end.
fn with_unknown_layout(original: &[u8]) -> Vec<u8> {
    let mut dex = [original, &[0; 4]].concat();
    set(&mut dex, 32, original.len() + 4);
    set(&mut dex, 104, word(original, 104) + 4);
    seal(&mut dex);
    dex
}

/// A VDEX 010 of `original` as Android 8.1 reorders it for a profile that has `Sample$Derived`.
fn with_profile(original: &[u8]) -> Vec<u8> {
    let view = Dex::parse(original).unwrap();
    let is_derived =
        |&index: &u32| view.class(index).unwrap().descriptor().unwrap().ends_with(b"$Derived;");
    let derived = (0..view.class_count()).find(is_derived).unwrap() as usize;
    let mut stored = reordered(original);
    stored[class_def(original, 0)..class_def(original, derived + 1)].rotate_right(32);
    let mut vdex = android8("010", &[&stored]);
    set(&mut vdex, CHECKSUM_IN_010, crc(original));
    vdex
}

fn first_class(dex: &[u8]) -> &[u8] {
    Dex::parse(dex).unwrap().class(0).unwrap().descriptor().unwrap()
}

#[test]
fn each_compilers_file_comes_back_from_compact_dex() {
    for original in [D8, DX, MERGED, PLAIN, RICH] {
        assert_exact(restore(&compact_vdex(original)), original);
    }
}

#[test]
fn later_releases_of_d8_write_debug_info_by_id_and_then_as_the_code() {
    let by_id = d8_with_debug_info_by(b"1.6.82", |method| method.class << 16 | method.position);
    let as_code = d8_with_debug_info_by(b"3.1.11", |method| method.code);
    for original in [by_id, as_code] {
        assert_exact(restore(&compact_vdex(&original)), &original);
    }
}

#[test]
fn the_search_finds_what_the_rules_get_wrong() {
    let original = d8_that_takes_a_search();
    assert_exact(restore(&compact_vdex(&original)), &original);
}

#[test]
fn a_dex_that_was_in_no_archive_is_exact_only_if_its_version_is_known() {
    // It is known by its Adler-32, which leaves out the magic. That also rules out a search.
    for (original, expected) in [(DX, Quality::Exact), (D8, Quality::Equivalent)] {
        let mut vdex = compact_vdex(original);
        set(&mut vdex, CHECKSUM_IN_019, word(original, 8));
        let (quality, bytes) = restore(&vdex);
        assert_eq!(quality, expected);
        assert!(bytes == original);
    }
}

#[test]
fn a_version_that_nothing_implies_is_found_by_the_checksum() {
    for version in [b"037", b"038", b"039", b"040"] {
        let mut original = DX.to_vec();
        original[4..7].copy_from_slice(version);
        assert_exact(restore(&compact_vdex(&original)), &original);
    }
}

#[test]
fn a_file_that_cannot_be_matched_gets_the_version_of_its_marker() {
    let original = with_unknown_layout(D8);
    let (quality, bytes) = restore(&compact_vdex(&original));
    assert_eq!((quality, &bytes[..8]), (Quality::Equivalent, &b"dex\n038\0"[..]));
    assert_same(&bytes, &original, 0..word(D8, 96));
}

#[test]
fn the_order_of_a_profile_is_undone() {
    for original in [DX, D8, MERGED] {
        assert_exact(restore(&with_profile(original)), original);
    }
}

#[test]
fn superclasses_come_first_even_if_the_original_is_not_found() {
    let (quality, bytes) = restore(&with_profile(&with_unknown_layout(D8)));
    assert_eq!((quality, first_class(&bytes)), (Quality::Equivalent, &b"Ldemo/Sample$Base;"[..]));
    Dex::parse(&bytes).unwrap().verify().unwrap();
}

#[test]
fn classes_keep_their_stored_order_unless_they_may_move() {
    let (quality, bytes) = restore_with(&with_profile(D8), RestoreOptions::new());
    assert_eq!(
        (quality, first_class(&bytes)),
        (Quality::Equivalent, &b"Ldemo/Sample$Derived;"[..])
    );
}

#[test]
fn an_android_9_boot_file_comes_with_or_without_its_hidden_api_flags() {
    let declared = d8_that_takes_a_search();
    let in_jar = with_hidden_api_flags(&declared, 0);
    let vdex = compact_vdex(&in_jar);
    assert_exact(restore_with(&vdex, RestoreOptions::new().hidden_api_flags(true)), &in_jar);
    let (quality, bytes) = restore(&vdex);
    assert_eq!(quality, Quality::Equivalent);
    assert!(bytes == declared);
}
