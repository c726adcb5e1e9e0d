//! CompactDex files and containers that are files of their own.

use oattool_dex::{Dex, Quality, Restored};
use oattool_reader::Extraction;
use test_support::stored::bytes::{set, store_adler, word};
use test_support::stored::compact::compact;
use test_support::stored::holders::container;
use test_support::stored::meaning::assert_same;
use test_support::stored::quicken::{Casts, quicken};
use test_support::stored::{PLAIN, with_hidden_api_flags, with_shared_code};

use crate::files::{D8, DX};

/// A CompactDex of `original` with the code of `stored`, as `extract-dex --raw` leaves it.
pub(crate) fn raw(original: &[u8], stored: &[u8]) -> Vec<u8> {
    let compacted = compact(original, stored, std::slice::from_ref(&(0..word(original, 96))));
    let mut file = [&compacted.files[0][..], &compacted.data].concat();
    set(&mut file, 108, compacted.files[0].len());
    file
}

/// The same as vdexExtractor leaves it: its size and a standard checksum cover the data too.
fn from_vdex_extractor(original: &[u8], stored: &[u8]) -> Vec<u8> {
    let mut file = raw(original, stored);
    let size = file.len();
    set(&mut file, 32, size);
    store_adler(&mut file);
    file
}

fn restored(file: &[u8], index: usize) -> Restored<'_> {
    Extraction::of_dex(file).unwrap().restored(index).unwrap()
}

#[test]
fn a_loose_compact_dex_gives_the_originals_bytes() {
    for original in [D8, DX] {
        let hidden = with_hidden_api_flags(original, 1);
        for file in [
            raw(original, original),
            from_vdex_extractor(original, original),
            raw(&hidden, &hidden),
        ] {
            let dex = restored(&file, 0);
            assert_eq!(*dex.quality(), Quality::Equivalent);
            assert!(dex.bytes()[32..] == original[32..]);
            Dex::parse(dex.bytes()).unwrap().verify().unwrap();
        }
    }
}

#[test]
fn one_whose_layout_is_not_found_is_converted_all_the_same() {
    let original = with_shared_code();
    for file in [raw(&original, &original), from_vdex_extractor(&original, &original)] {
        let dex = restored(&file, 0);
        assert_eq!(*dex.quality(), Quality::Equivalent);
        assert_same(dex.bytes(), &original, 0..2);
    }
}

#[test]
fn one_that_is_still_quickened_says_so() {
    let quickened = quicken(PLAIN, Casts::Kept).dex;
    for file in [raw(PLAIN, &quickened), from_vdex_extractor(PLAIN, &quickened)] {
        let dex = restored(&file, 0);
        // 20 field accesses and calls, and two pairs of `nop`s that may have been casts.
        assert_eq!((dex.quality(), dex.quickened_opcodes()), (&Quality::Quickened(22), 20));
        assert_eq!(dex.bytes()[12..32], PLAIN[12..32]);
    }
}

#[test]
fn one_with_a_changed_bit_is_damaged() {
    // The nops in `PLAIN` must not pass for removed casts that would explain the checksum.
    for (original, name) in [(DX, b"Sample.java"), (PLAIN, b"Fields.java")] {
        for mut file in [raw(original, original), from_vdex_extractor(original, original)] {
            let at = file.windows(11).position(|text| text == name).unwrap();
            file[at + 10] ^= 2;
            let dex = restored(&file, 0);
            assert!(matches!(dex.quality(), Quality::Damaged(_)), "{dex:?}");
        }
    }
}

#[test]
fn a_container_is_split_into_its_members() {
    let file = container(PLAIN);
    let members = Dex::parse_all(&file).unwrap();
    assert_eq!(members.iter().map(Dex::class_count).collect::<Vec<_>>(), [1, 1]);
    for (index, member) in members.iter().enumerate() {
        member.verify().unwrap();
        assert_same(restored(&file, index).bytes(), PLAIN, index..index + 1);
    }
    assert_eq!(Dex::parse_all(PLAIN).unwrap().len(), 1);
    assert!(Dex::parse_all(&file[..file.len() - 1]).is_err());
}
