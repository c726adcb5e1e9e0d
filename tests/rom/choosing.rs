//! Which DEX goes in, and which never does.

use test_support::scratch::Scratch;
use test_support::stored::PLAIN;
use test_support::stored::quicken::{Casts, quicken};

use crate::support::*;

#[test]
fn a_damaged_dex_is_not_put_in() {
    let scratch = Scratch::with(&[("rom/Demo.apk", SIGNED), ("rom/Demo.odex", &damaged_odex())]);
    scratch.refuses("deodex rom --in-place --remove-compiled", "classes.dex is damaged");
}

/// Writes an Android 5 file that holds `stored` for the original `PLAIN`.
fn compiled_as(stored: &[u8]) -> Scratch {
    let scratch = Scratch::with(&[("rom/A.apk", &stripped())]);
    scratch.compile(45, "rom/A.odex", &[(PLAIN, "/system/app/A.apk")]);
    let mut odex = scratch.read("rom/A.odex");
    let at = position(&odex, PLAIN);
    odex[at..at + stored.len()].copy_from_slice(stored);
    scratch.write("rom/A.odex", odex);
    scratch
}

#[test]
fn a_dex_that_is_still_quickened_is_not_put_in() {
    let scratch = compiled_as(&quicken(PLAIN, Casts::Kept).dex);
    scratch.refuses("deodex rom --in-place --remove-compiled", "would not run");
    scratch.refuses("deodex rom -o out", "--boot");
}

#[test]
fn a_missing_cast_is_no_fault() {
    // With another location checksum, no guess at the cast can be confirmed.
    let mut stored = PLAIN.to_vec();
    let members = test_support::stored::bytes::members(PLAIN);
    let quickened = quicken(PLAIN, Casts::Recorded).dex;
    for member in members.iter().filter(|member| member.code != 0) {
        for at in test_support::stored::bytes::instructions(PLAIN, member.code).step_by(2) {
            if PLAIN[at] == 0x1f && quickened[at..at + 4] == [0; 4] {
                stored[at..at + 4].fill(0);
            }
        }
    }
    assert_ne!(stored, PLAIN);
    let scratch = compiled_as(&stored);
    let mut odex = scratch.read("rom/A.odex");
    let checksum = position(&odex, &crc32fast::hash(PLAIN).to_le_bytes());
    odex[checksum] ^= 1;
    let signature = position(&odex, &PLAIN[12..32]);
    odex[signature] ^= 1;
    scratch.write("rom/A.odex", odex);
    let run = scratch.ok("deodex rom --in-place");
    assert!(run.stdout.contains("casts missing"), "{run:?}");
    assert_eq!(scratch.dex_in("rom/A.apk")[0][32..], stored[32..]);
}

#[test]
fn the_better_of_two_instruction_sets_is_taken() {
    for (bad, good) in [("arm", "arm64"), ("arm64", "arm")] {
        let scratch = Scratch::with(&[("rom/Demo.apk", SIGNED)]);
        scratch.write(&format!("rom/{bad}/Demo.odex"), damaged_odex());
        scratch.write(&format!("rom/{good}/Demo.odex"), ODEX);
        let run = scratch.ok("deodex rom --in-place --remove-compiled");
        assert!(run.stderr.contains("gives another classes.dex, which is damaged"), "{run:?}");
        assert_eq!(scratch.dex_in("rom/Demo.apk"), [DEX, DEX2]);
        assert_eq!(scratch.files("rom"), ["Demo.apk".to_owned(), format!("{bad}/Demo.odex")]);
    }
}

#[test]
fn two_builds_of_an_app_are_not_mixed() {
    let scratch = Scratch::with(&[("rom/A.apk", &stripped())]);
    scratch.compile(45, "rom/arm/A.odex", &[(PLAIN, "/app/A.apk")]);
    scratch.write("rom/arm64/A.odex", ODEX);
    let run = scratch.ok("deodex rom --in-place --remove-compiled");
    assert!(run.stderr.contains("was not compiled from the same classes.dex"), "{run:?}");
    assert_eq!(scratch.dex_in("rom/A.apk"), [PLAIN]);
    assert_eq!(scratch.files("rom"), ["A.apk", "arm64/A.odex"]);
}

#[test]
fn an_archive_that_lost_only_some_dex_files_gets_those() {
    let scratch = Scratch::with(&[("rom/A.odex", ODEX)]);
    scratch.write("rom/A.apk", zip_of(&[("classes2.dex", DEX2)]));
    scratch.ok("deodex rom --in-place");
    assert_eq!(scratch.dex_in("rom/A.apk"), [DEX2, DEX]);
    scratch.write("rom/A.apk", zip_of(&[("classes2.dex", PLAIN)]));
    scratch.refuses("deodex rom --in-place", "no compiled file fits");
}
