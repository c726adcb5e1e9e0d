//! Edits by name, over a firmware.

use test_support::scratch::Scratch;

const EDIT: &str = "format = 1\n[[edit]]\nmethod = 'Demo.seven'\nreturn = 8\n";

/// A system-as-root dump with the demo for two instruction sets, and another app.
fn firmware() -> Scratch {
    let scratch = Scratch::with_fixtures();
    for isa in ["x86", "x86_64"] {
        let folder = format!("fw/system/system/app/Demo/oat/{isa}");
        std::fs::create_dir_all(scratch.path(&folder)).unwrap();
        scratch.build_demo(183, isa, &format!("{folder}/Demo.odex"));
    }
    let other = include_bytes!("../../fixtures/edits/box.dex");
    scratch.compile(
        183,
        "fw/vendor/app/Box/oat/arm/Box.odex",
        &[(other, "/vendor/app/Box/Box.apk")],
    );
    scratch.write("edits.toml", EDIT);
    scratch
}

#[test]
fn only_changed_files_are_written_under_their_device_paths() {
    let scratch = firmware();
    let before = scratch.snapshot();
    let dry = scratch.ok("patch fw --edits edits.toml --dry-run").stdout;
    assert!(dry.matches("returns 8").count() == 2 && scratch.snapshot() == before);
    scratch.ok("patch fw --edits edits.toml -o out");
    let names = ["x86/Demo.odex", "x86/Demo.vdex", "x86_64/Demo.odex", "x86_64/Demo.vdex"];
    assert_eq!(scratch.files("out"), names.map(|name| format!("system/app/Demo/oat/{name}")));

    let one = scratch
        .ok("patch fw/system/system/app/Demo/oat/x86/Demo.odex --edits edits.toml -o one.odex");
    assert!(one.stderr.contains("x86_64/Demo.odex, which is not edited"));
    assert!(scratch.read("one.vdex") == scratch.read("out/system/app/Demo/oat/x86/Demo.vdex"));
}

#[test]
fn a_name_must_match_one_method_or_nothing_is_written() {
    let scratch = firmware();
    for (method, candidate) in [
        ("Demo.twice", "twice(J)J"),
        ("Demo.sevem", "seven()I"),
        ("x.demo.seven", "candidates: LDemo;"),
    ] {
        scratch.write("edits.toml", format!("{EDIT}[[edit]]\nmethod = '{method}'\nclear = true"));
        scratch.refuses("patch fw --edits edits.toml -o out", candidate);
    }
    // This fails only at the last file.
    scratch.write("edits.toml", format!("{EDIT}[[edit]]\nmethod = 'Box.<init>'\nreturn = 'void'"));
    scratch.refuses("patch fw --edits edits.toml -o out", "constructor");
    assert!(!scratch.path("out").exists());
}

#[test]
fn a_class_in_two_apps_needs_a_choice() {
    let scratch = firmware();
    scratch.compile(
        183,
        "fw/vendor/app/B.odex",
        &[(&scratch.read("classes.dex"), "/vendor/app/B.apk")],
    );
    scratch.refuses(
        "patch fw --edits edits.toml -o out",
        "/data/app/demo/base.apk, /vendor/app/B.apk",
    );
    scratch.write("edits.toml", format!("{EDIT}in = 'B.apk'"));
    scratch.ok("patch fw --edits edits.toml -o out");
    assert_eq!(scratch.files("out"), ["vendor/app/B.odex", "vendor/app/B.vdex"]);
}
