//! What `deodex` writes and prints.

use std::io::Cursor;

use serde_json::json;
use test_support::scratch::{Scratch, apk};
use test_support::stored::holders::android9;
use test_support::stored::{PLAIN, with_hidden_api_flags};
use zip::{CompressionMethod, ZipArchive};

use crate::support::*;

fn demo() -> Scratch {
    Scratch::with(&[("rom/Demo/Demo.apk", SIGNED), ("rom/Demo/arm/Demo.odex", ODEX)])
}

#[test]
fn a_tree_goes_on_past_bad_archives_and_ends_with_a_summary() {
    let scratch = Scratch::with(&[
        ("rom/Block.apk", BLOCK),
        ("rom/Block.odex", ODEX),
        ("rom/Broken.apk", &SIGNED[..2000]),
        ("rom/Broken.odex", ODEX),
        ("rom/Gone.odex", ODEX),
        ("rom/Signed.apk", SIGNED),
        ("rom/Signed.odex", ODEX),
        ("rom/Whole.apk", &apk(&[DEX, DEX2])),
        ("rom/Whole.odex", ODEX),
        ("rom/ext.jar", &stripped()),
        ("rom/ext.odex", ODEX),
        ("rom/framework-res.apk", &stripped()),
    ]);
    let run = scratch.run("deodex rom -o out");
    assert_eq!(
        run.stdout[..run.stdout.rfind("  rom").unwrap()]
            .replace("out\\", "out/")
            .replace("rom\\", "rom/"),
        "deodexed    out/Block.apk: 2 DEX files, exact; its signature is broken, as its APK Signing \
         Block covers the file as it was, but this release accepts that on a system partition\n\
         deodexed    out/Signed.apk: 2 DEX files, exact; its signature is whole again\n\
         unchanged   rom/Whole.apk: it has its DEX already\n\
         deodexed    out/ext.jar: 2 DEX files, exact; it was not signed\n\
         skipped     rom/framework-res.apk: it has no DEX, and no compiled file was found\n\
         skipped     rom/Gone.odex: its archive /system/app/Demo/Demo.apk is absent\n\
         3 deodexed, 1 unchanged, 2 skipped, 1 failed, 1 with a whole signature, 1 with a broken signature\n\
         NOT safe to flash:\n"
    );
    assert!(run.code == 1 && run.stderr.contains("Broken.apk: not an APK or JAR"), "{run:?}");
    assert_eq!(scratch.files("out"), ["Block.apk", "Signed.apk", "ext.jar"]);
    let mut expected = entries(SIGNED);
    expected.extend([("classes.dex".into(), DEX.into()), ("classes2.dex".into(), DEX2.into())]);
    assert_eq!(entries(&scratch.read("out/Signed.apk")), expected);
}

#[cfg(unix)]
#[test]
fn json_has_a_line_for_each_archive() {
    let source = "rom/Demo/arm/Demo.odex";
    let dex = |entry| json!({ "entry": entry, "source": source, "result": "exact", "instructions_left": null });
    let expected = json!({
        "path": "rom/Demo/Demo.apk", "result": "deodexed", "output": "out/Demo/Demo.apk",
        "dex_files": [dex("classes.dex"), dex("classes2.dex")], "signature": "whole", "reason": null,
        "refusal": null,
    });
    assert_eq!(demo().ok("deodex rom -o out --json").lines(), [expected]);
}

#[test]
fn a_second_run_changes_nothing_and_other_files_are_not_replaced() {
    let scratch = demo();
    let first = scratch.ok("deodex rom -o rom/out").stdout;
    let before = scratch.snapshot();
    assert_eq!(scratch.ok("deodex rom -o rom/out").stdout, first);
    assert!(scratch.snapshot() == before);

    let whole = scratch.read("rom/out/Demo/Demo.apk");
    scratch.write("rom/out/Demo/Demo.apk", "mine");
    scratch.refuses("deodex rom -o rom/out", "--overwrite");
    scratch.ok("deodex rom -o rom/out --overwrite");
    scratch.ok("deodex rom/Demo --in-place");
    assert_eq!(scratch.read("rom/out/Demo/Demo.apk"), whole);
    assert_eq!(scratch.read("rom/Demo/Demo.apk"), whole);
    assert_eq!(scratch.ok("deodex rom/Demo --in-place --json").results(), ["unchanged"]);
}

#[test]
fn two_archives_never_get_one_name() {
    let scratch = demo();
    scratch.write("other/Demo/Demo.apk", stripped());
    scratch.write("other/Demo/Demo.odex", ODEX);
    let run = scratch.run("deodex rom other -o out --overwrite --json");
    assert_eq!(run.results(), ["deodexed", "failed"]);
    assert_eq!(entries(&scratch.read("out/Demo/Demo.apk"))[0], entries(SIGNED)[0]);
}

#[test]
fn a_dry_run_says_the_same_and_changes_nothing() {
    for options in ["-o out", "--in-place --remove-compiled"] {
        let scratch = demo();
        let before = scratch.snapshot();
        let dry = scratch.ok(&format!("deodex rom {options} --dry-run"));
        assert!(scratch.snapshot() == before && !scratch.path("out").exists());
        assert_eq!(scratch.ok(&format!("deodex rom {options}")).stdout, dry.stdout);
    }
}

#[test]
fn the_dex_is_stored_where_that_android_expects_it() {
    for (version, folder, method) in [
        (131, "priv-app", CompressionMethod::Deflated),
        (138, "app", CompressionMethod::Deflated),
        (138, "priv-app", CompressionMethod::Stored),
        (170, "app", CompressionMethod::Stored),
    ] {
        let scratch = Scratch::with(&[("A.apk", &stripped())]);
        scratch.compile(version, "oat/arm/A.odex", &[(DEX, &format!("/system/{folder}/A/A.apk"))]);
        scratch.ok("deodex A.apk --in-place");
        let mut zip = ZipArchive::new(Cursor::new(scratch.read("A.apk"))).unwrap();
        assert_eq!(zip.by_name("classes.dex").unwrap().compression(), method, "{version} {folder}");
    }
}

#[test]
fn android_9_boot_jars_get_their_hidden_api_bits() {
    let hidden = with_hidden_api_flags(PLAIN, 1);
    let scratch = Scratch::with(&[
        ("f/ext.jar", &stripped()),
        ("f/boot-ext.vdex", &android9("019", &hidden)),
    ]);
    scratch.ok("deodex f -o out");
    assert_eq!(scratch.dex_in("out/ext.jar"), [hidden]);
}

#[cfg(unix)]
#[test]
fn in_place_does_not_follow_a_link_out_of_the_tree() {
    let scratch = Scratch::with(&[("mine.apk", SIGNED), ("rom/Demo.odex", ODEX)]);
    std::os::unix::fs::symlink("../mine.apk", scratch.path("rom/Demo.apk")).unwrap();
    scratch.refuses("deodex rom --in-place --remove-compiled", "leads out of rom");
}

#[test]
fn wrong_usage_is_exit_2() {
    for options in ["", "-o out --in-place", "-o out --remove-compiled", "--remove-compiled"] {
        assert_eq!(demo().run(&format!("deodex rom {options}")).code, 2, "{options}");
    }
}

#[test]
fn extract_dex_says_that_its_jars_are_not_whole() {
    assert!(demo().ok("extract-dex rom -o out --jar").stderr.contains("`oattool deodex`"));
}
