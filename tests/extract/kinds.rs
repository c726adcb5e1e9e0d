//! Each way in which a VDEX or a Dalvik ODEX stores a DEX, and the verdict on it.

use test_support::stored::bytes::{
    has_valid_adler, instructions, members, put_words, seal, set, store_adler, word,
};
use test_support::stored::holders::{
    android8, android9, android9_compact, android12, container, crc, dalvik_odex,
};
use test_support::stored::meaning::assert_same;
use test_support::stored::quicken::{Casts, quicken};
use test_support::stored::run::extract_one;
use test_support::stored::{PLAIN, RICH, reordered, with_hidden_api_flags, with_shared_code};

use crate::bytecode::listing;

/// Asserts a clean exit and that every DEX has `result`, and gives the DEX files.
#[track_caller]
pub(crate) fn extracted(input: &[u8], options: &[&str], result: &str) -> Vec<Vec<u8>> {
    let (code, lines) = extract_one(input, options);
    lines.iter().for_each(|(line, _)| assert_eq!(line["result"], result, "{line}"));
    assert_eq!(code, 0);
    lines.into_iter().map(|(_, dex)| dex).collect()
}

#[track_caller]
pub(crate) fn assert_damaged(input: &[u8]) {
    let (code, lines) = extract_one(input, &[]);
    assert_eq!((code, lines.is_empty()), (1, false));
    for (line, dex) in lines {
        assert_eq!(line["result"], "damaged", "{line}");
        assert!(line["error"].is_string());
        assert!(!has_valid_adler(&dex), "a fresh checksum hides the damage");
    }
}

pub(crate) fn position(haystack: &[u8], needle: &[u8]) -> usize {
    haystack.windows(needle.len()).position(|window| window == needle).unwrap()
}

/// A copy with one bit of a string changed, which no structure depends on.
pub(crate) fn with_flipped_bit(input: &[u8]) -> Vec<u8> {
    let mut damaged = input.to_vec();
    damaged[position(input, b"Fields.java")] ^= 1;
    damaged
}

#[test]
fn vdex_006_and_010_give_the_originals() {
    let shared = with_shared_code();
    for version in ["006", "010"] {
        let originals = [PLAIN, RICH, &shared];
        assert_eq!(extracted(&android8(version, &originals), &[], "exact"), originals);
    }
}

#[test]
fn vdex_019_and_021_give_a_standard_original() {
    for version in ["019", "021"] {
        for original in [PLAIN, &with_shared_code()] {
            assert_eq!(extracted(&android9(version, original), &[], "exact"), [original]);
        }
    }
}

#[test]
fn returns_are_put_back_even_if_the_tables_are_gone() {
    let mut dex = PLAIN.to_vec();
    let constructor = members(PLAIN).into_iter().find(|member| member.code != 0).unwrap();
    dex[instructions(PLAIN, constructor.code).end - 2] = 0x73;
    let mut vdex = b"vdex010\0".to_vec();
    put_words(&mut vdex, &[1, dex.len(), 0, 0, crc(PLAIN)]);
    assert_eq!(extracted(&[vdex, dex].concat(), &[], "exact"), [PLAIN]);
}

#[test]
fn vdex_027_gives_the_original_by_either_kind_of_checksum() {
    for checksum in [crc(RICH), word(RICH, 8)] {
        assert_eq!(extracted(&android12(&[checksum], RICH), &[], "exact"), [RICH]);
    }
}

#[test]
fn compact_dex_is_unquickened_and_converted() {
    for version in ["019", "021"] {
        let convert = |original: &[u8], result| {
            let classes = 0..word(original, 96);
            extracted(
                &android9_compact(version, original, std::slice::from_ref(&classes)),
                &[],
                result,
            )
        };
        assert_eq!(convert(PLAIN, "exact"), [PLAIN]);
        assert_eq!(convert(RICH, "exact"), [RICH]);
        // No compiler lets methods share code and leaves the other copy in the file.
        let shared = with_shared_code();
        assert_same(&convert(&shared, "equivalent")[0], &shared, 0..2);
    }
}

#[test]
fn each_compact_dex_takes_only_its_own_items_from_the_shared_data() {
    let files = extracted(&android9_compact("021", PLAIN, &[0..1, 1..2]), &[], "equivalent");
    assert_same(&files[0], PLAIN, 0..1);
    assert_same(&files[1], PLAIN, 1..2);
    assert!(files.iter().all(|file| file.len() < PLAIN.len()));
}

#[test]
fn android_9_gets_its_access_flags_back() {
    for first_list in 0..4 {
        let hidden = with_hidden_api_flags(PLAIN, first_list);
        assert_eq!(extracted(&android9("019", &hidden), &[], "equivalent"), [PLAIN]);
        let files = extracted(&android9_compact("019", &hidden, &[0..1, 1..2]), &[], "equivalent");
        assert_same(&files[0], PLAIN, 0..1);
        assert_same(&files[1], PLAIN, 1..2);
    }
}

#[test]
fn an_app_keeps_a_method_that_is_marked_synchronized() {
    let mut original = PLAIN.to_vec();
    let method = members(PLAIN).into_iter().rfind(|member| member.code != 0).unwrap();
    original[method.flags_field.start] |= 0x20;
    seal(&mut original);
    assert_eq!(extracted(&android9("019", &original), &[], "exact"), [original]);
}

#[test]
fn a_dex_reordered_by_android_8_gives_the_original() {
    let mut vdex = android8("010", &[&reordered(PLAIN)]);
    set(&mut vdex, 24, crc(PLAIN));
    assert_eq!(extracted(&vdex, &[], "exact"), [PLAIN]);
    // Later releases update the checksum, so there the old one means damage.
    assert_damaged(&android12(&[crc(PLAIN)], &reordered(PLAIN)));
}

#[test]
fn members_of_a_container_stand_alone() {
    let container = container(PLAIN);
    let vdex = android12(&[crc(&container), crc(&container) + 1], &container);
    let files = extracted(&vdex, &[], "equivalent");
    assert_same(&files[0], PLAIN, 0..1);
    assert_same(&files[1], PLAIN, 1..2);
    assert_damaged(&with_flipped_bit(&vdex));
}

#[test]
fn a_dalvik_odex_that_needs_no_class_path_gives_the_original() {
    let mut optimised = PLAIN.to_vec();
    let constructor = members(PLAIN).into_iter().find(|member| member.code != 0).unwrap();
    // `invoke-object-init/range`, then `return-void-barrier`.
    let code = instructions(PLAIN, constructor.code).start;
    (optimised[code], optimised[code + 6]) = (0xf0, 0xf1);
    store_adler(&mut optimised);
    let odex = dalvik_odex(&optimised, PLAIN);
    assert_eq!(extracted(&odex, &[], "exact"), [PLAIN]);
    assert_eq!(extracted(&odex, &["--raw"], "quickened"), [optimised]);
    assert_eq!(extract_one(&odex, &["--raw"]).1[0].0["instructions_left"], 2);
    assert_eq!(extracted(&dalvik_odex(PLAIN, PLAIN), &[], "exact"), [PLAIN]);
    assert_damaged(&with_flipped_bit(&odex));
}

#[test]
fn raw_gives_the_stored_bytes() {
    let quickened = quicken(PLAIN, Casts::Recorded).dex;
    let vdex = android8("010", &[PLAIN]);
    assert_eq!(extracted(&vdex, &["--raw"], "quickened"), [&quickened[..]]);
    // 20 field accesses and calls, 2 casts and 3 returns.
    assert_eq!(extract_one(&vdex, &["--raw"]).1[0].0["instructions_left"], 25);

    let vdex = android9_compact("019", PLAIN, &[0..1, 1..2]);
    let files = extracted(&vdex, &["--raw"], "quickened");
    assert!(files.iter().all(|file| file.starts_with(b"cdex")));
    let text = |dex: &Vec<u8>| listing(dex, oattool_dex::Dialect::Current);
    assert_eq!(files.iter().map(text).collect::<String>(), text(&quickened));
}

#[test]
fn one_changed_bit_is_damage() {
    for vdex in [
        android8("006", &[PLAIN]),
        android8("010", &[PLAIN]),
        android9("019", PLAIN),
        android9_compact("021", PLAIN, &[0..1, 1..2]),
        android12(&[crc(PLAIN)], PLAIN),
    ] {
        assert_damaged(&with_flipped_bit(&vdex));
    }
}

#[test]
fn a_damaged_table_is_damage() {
    let mut vdex = android8("010", &[PLAIN]);
    let first_value = 28 + PLAIN.len() + 4;
    vdex[first_value] ^= 1;
    assert_damaged(&vdex);
}
