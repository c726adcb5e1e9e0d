//! Which compiled file goes with which archive.

use std::io::Write;

use test_support::scratch::Scratch;
use test_support::stored::holders::{android8, dalvik_odex};
use test_support::stored::{PLAIN, RICH};

use crate::support::*;

#[test]
fn each_place_where_android_keeps_a_compiled_file_is_known() {
    for (archive, compiled) in [
        ("app/Renamed.apk", "app/Renamed.odex"),
        ("app/Renamed/Renamed.apk", "app/Renamed/oat/arm64/Renamed.odex"),
        ("system/app/Demo/Demo.apk", "system_other/app/Demo/oat/arm/Demo.odex"),
        ("system/system/app/New/New.apk", "system_other/app/New/oat/arm/New.odex"),
        ("product/app/New/New.apk", "system_other/product/app/New/oat/arm/New.odex"),
        ("system/system/app/Demo/Demo.apk", "data/dalvik-cache/arm/any@classes.dex"),
        ("app/Demo/Demo.apk", "somewhere/else/unnamed"),
    ] {
        let scratch = Scratch::with(&[(archive, SIGNED), (compiled, ODEX)]);
        scratch.ok("deodex . -o out");
        assert_eq!(scratch.dex_in(&format!("out/{archive}")), [DEX, DEX2], "{compiled}");
    }
}

#[test]
fn files_without_a_location_are_paired_by_their_names() {
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(ODEX).unwrap();
    let scratch = Scratch::with(&[
        ("rom/data/dalvik-cache/system@app@Old.apk@classes.dex", &dalvik_odex(PLAIN, PLAIN)),
        ("rom/system/app/Lone/oat/arm/Lone.vdex", &android8("010", &[RICH])),
        ("rom/system/app/Packed/x86/Packed.odex.gz", &gzip.finish().unwrap()),
    ]);
    for archive in ["Old.apk", "Lone/Lone.apk", "Packed/Packed.apk"] {
        scratch.write(&format!("rom/system/app/{archive}"), stripped());
    }
    scratch.ok("deodex rom -o out");
    assert_eq!(scratch.dex_in("out/system/app/Old.apk"), [PLAIN]);
    assert_eq!(scratch.dex_in("out/system/app/Lone/Lone.apk"), [RICH]);
    assert_eq!(scratch.dex_in("out/system/app/Packed/Packed.apk"), [DEX, DEX2]);
}

#[test]
fn a_boot_file_gives_each_jar_its_own_dex_files() {
    let scratch = Scratch::with(&[("f/core.jar", &stripped()), ("f/ext.jar", &stripped())]);
    let (core, ext) = ("/system/framework/core.jar", "/system/framework/ext.jar");
    scratch.compile(64, "f/arm/boot.oat", &[(PLAIN, core), (DEX, ext), (DEX2, ext)]);
    for (path, out) in [("f", "tree"), ("f/arm/boot.oat", "oat")] {
        scratch.ok(&format!("deodex {path} -o {out}"));
        assert_eq!(scratch.dex_in(&format!("{out}/core.jar")), [PLAIN]);
        assert_eq!(scratch.dex_in(&format!("{out}/ext.jar")), [DEX, DEX2]);
    }
    scratch.ok("deodex f/ext.jar -o jar");
    assert_eq!(scratch.files("jar"), ["ext.jar"]);
}

#[test]
fn one_file_of_an_app_finds_the_others() {
    let scratch = Scratch::with(&[("A/A.apk", &stripped()), ("A/B.apk", &stripped())]);
    scratch.compile(131, "A/oat/arm/A.odex", &[(DEX, "/system/app/A/A.apk")]);
    scratch.compile(131, "A/oat/arm/B.odex", &[(DEX2, "/system/app/A/B.apk")]);
    for (path, out) in [("A/A.apk", "a"), ("A/oat/arm/A.odex", "b"), ("A/oat/arm/A.vdex", "c")] {
        scratch.ok(&format!("deodex {path} -o {out}"));
        assert_eq!(scratch.files(out), ["A.apk"]);
        assert_eq!(scratch.dex_in(&format!("{out}/A.apk")), [DEX]);
    }
}

#[test]
fn what_is_absent_is_said_and_fails_only_if_it_was_named() {
    let scratch = Scratch::with(&[("rom/Gone.odex", ODEX), ("rom/A.apk", &stripped())]);
    scratch.compile(131, "rom/A.odex", &[(DEX, "/system/app/A.apk")]);
    std::fs::remove_file(scratch.path("rom/A.vdex")).unwrap();
    assert_eq!(scratch.ok("deodex rom -o out --json").results(), ["skipped", "skipped"]);
    scratch.refuses("deodex rom/Gone.odex -o out", "/system/app/Demo/Demo.apk is absent");
    scratch.refuses("deodex rom/A.apk -o out", "its VDEX is absent");
    scratch.refuses("deodex rom/None.apk -o out", "cannot be opened");
}

#[test]
fn an_archive_outside_the_named_folder_is_left_alone() {
    let scratch = Scratch::with(&[("Demo/Demo.apk", SIGNED), ("Demo/arm/Demo.odex", ODEX)]);
    let before = scratch.snapshot();
    let run = scratch.ok("deodex Demo/arm --in-place --remove-compiled");
    assert!(run.stdout.contains("was not asked for") && scratch.snapshot() == before, "{run:?}");
}

#[test]
fn the_vdex_of_another_file_is_not_used() {
    let scratch = Scratch::with(&[("rom/A.apk", &stripped())]);
    scratch.compile(131, "rom/A.odex", &[(DEX, "/system/app/A.apk")]);
    scratch.write("rom/A.vdex", android8("010", &[RICH]));
    scratch.refuses("deodex rom --in-place --remove-compiled", "does not belong");
}
