//! What `deodex` says of flashing, and what it refuses to destroy.

use test_support::scratch::Scratch;

use crate::support::{BLOCK, DEX, DEX2, SIGNED, position, stripped};

fn app(version: u16, archive: &[u8], dex_files: &[&[u8]]) -> Scratch {
    let scratch = Scratch::with(&[("fw/app/A/A.apk", archive)]);
    let located: Vec<_> = dex_files.iter().map(|&dex| (dex, "/system/app/A/A.apk")).collect();
    scratch.compile(version, "fw/app/A/oat/arm/A.odex", &located);
    scratch
}

/// `BLOCK`, with the algorithm of its first digest changed to one of verity.
fn with_verity() -> Vec<u8> {
    let mut archive = BLOCK.to_vec();
    // After the id of scheme v2 come five lengths.
    let algorithm = position(BLOCK, &0x7109_871a_u32.to_le_bytes()) + 24;
    assert_eq!(archive[algorithm..][..2], [3, 1]);
    archive[algorithm..][..2].copy_from_slice(&[0x21, 4]);
    archive
}

#[test]
fn a_signing_block_is_judged_by_the_release() {
    for (version, archive, is_safe) in
        [(64, BLOCK, true), (131, BLOCK, false), (138, BLOCK, true), (138, &with_verity(), false)]
    {
        let scratch = app(version, archive, &[DEX]);
        let said = scratch.ok("deodex fw -o out").stdout;
        assert_eq!(
            [said.contains("NOT safe"), said.contains("--drop-signing-block")],
            [!is_safe; 2],
            "{version}: {said}"
        );
        let said = scratch.ok("deodex fw -o bare --drop-signing-block").stdout;
        assert!(said.lines().last().unwrap().starts_with("safe to flash"), "{said}");
        assert!(!scratch.read("bare/app/A/A.apk").windows(13).any(|it| it == b"APK Sig Block"));
        assert_eq!(scratch.dex_in("bare/app/A/A.apk"), [DEX]);
    }
}

#[test]
fn a_stripped_framework_without_its_compiled_file_is_fatal() {
    let scratch = Scratch::with(&[
        ("fw/framework/services.jar", &stripped()),
        ("fw/framework/framework-res.apk", &stripped()),
    ]);
    let run = scratch.run("deodex fw -o out");
    assert!(
        run.code == 1 && run.stdout.contains("NOT safe to flash:\n  fw/framework/services.jar"),
        "{run:?}"
    );
    assert!(run.stdout.contains("1 skipped, 1 failed"));
}

#[test]
fn a_dex_that_contradicts_the_signed_manifest_does_not_go_in() {
    for dex_files in [&[DEX2, DEX][..], &[DEX], &[DEX, DEX2, DEX]] {
        app(39, SIGNED, dex_files)
            .refuses("deodex fw --in-place --remove-compiled", "of another app or build");
    }
}

#[test]
fn a_certificate_that_cannot_be_unpacked_is_no_whole_signature() {
    let mut archive = SIGNED.to_vec();
    archive[position(SIGNED, b".RSA") + 200] ^= 0xff;
    let run = app(39, &archive, &[DEX, DEX2]).ok("deodex fw -o out --json");
    assert!(run.lines()[0]["signature"] == "broken" && run.stderr.contains("NOT safe"), "{run:?}");
}

#[test]
fn a_backup_keeps_what_is_replaced_and_removed() {
    let scratch = app(131, SIGNED, &[DEX, DEX2]);
    let before = scratch.snapshot();
    scratch.ok("deodex fw --in-place --remove-compiled --backup");
    assert!(before.iter().all(|(name, bytes)| scratch.read(&format!("{name}.orig")) == *bytes));
}
