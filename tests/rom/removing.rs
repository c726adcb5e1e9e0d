//! `--remove-compiled`: nothing is lost.

use std::fs;

use test_support::scratch::{Scratch, apk};
use test_support::stored::bytes::{put_words, set};
use test_support::stored::holders::{android9_compact, dalvik_odex};
use test_support::stored::{PLAIN, RICH};

use crate::support::*;

const REMOVE: &str = "deodex rom --in-place --remove-compiled";
const ARCHIVES: [&str; 3] = ["app/A/A.apk", "framework/core.jar", "framework/ext.jar"];

/// An app, and a boot image for two instruction sets that share their VDEX files.
fn firmware() -> Scratch {
    let scratch = Scratch::with(&[("rom/app/A/oat/arm/A.art", b"art\n")]);
    ARCHIVES.iter().for_each(|archive| scratch.write(&format!("rom/{archive}"), stripped()));
    scratch.compile(138, "rom/app/A/oat/arm/A.odex", &[(RICH, "/system/app/A/A.apk")]);
    for (name, dex, jar) in [("boot", DEX, "core"), ("boot-ext", DEX2, "ext")] {
        for isa in ["arm", "arm64"] {
            let path = |extension| format!("rom/framework/{isa}/{name}.{extension}");
            scratch.compile(138, &path("oat"), &[(dex, &format!("/system/framework/{jar}.jar"))]);
            scratch.write(&format!("rom/framework/{name}.vdex"), scratch.read(&path("vdex")));
            scratch.write(&path("vdex"), format!("../{name}.vdex"));
            scratch.write(&path("art"), "art\n");
        }
    }
    scratch
}

fn boot_files(scratch: &Scratch) -> usize {
    scratch.files("rom").iter().filter(|name| name.contains("boot")).count()
}

#[test]
fn only_the_archives_stay_and_a_second_run_changes_nothing() {
    let scratch = firmware();
    scratch.ok(REMOVE);
    assert_eq!(scratch.files("rom"), ARCHIVES);
    assert_eq!(scratch.dex_in("rom/framework/ext.jar"), [DEX2]);
    assert!(!scratch.path("rom/app/A/oat").exists());
    let before = scratch.snapshot();
    assert_eq!(scratch.ok(&format!("{REMOVE} --json")).results(), ["unchanged"; 3]);
    assert!(scratch.snapshot() == before);
}

#[test]
fn a_run_that_is_killed_after_any_step_can_be_finished() {
    let whole = firmware();
    let steps = whole.ok(&format!("{REMOVE} --json")).lines();
    assert_eq!(steps.len(), 3 + 3 + 14);
    for done in 1..steps.len() {
        let scratch = firmware();
        scratch.write("rom/app/A/.oattool-Xy12ab", &SIGNED[..99]);
        for step in &steps[..done] {
            let path = step["path"].as_str().unwrap();
            match step["result"].as_str().unwrap() {
                "removed" => fs::remove_file(scratch.path(path)).unwrap(),
                _ => scratch.write(path, whole.read(path)),
            }
        }
        let run = scratch.ok(REMOVE);
        assert!(scratch.snapshot() == whole.snapshot(), "after {}: {run:?}", steps[done - 1]);
    }
}

#[test]
fn a_boot_image_goes_as_a_whole_or_not_at_all() {
    let spoilers: [fn(&Scratch); 4] = [
        |scratch| fs::remove_file(scratch.path("rom/framework/ext.jar")).unwrap(),
        |scratch| scratch.write("rom/framework/core.jar", "PK\x03\x04 and no more"),
        |scratch| scratch.write("rom/framework/arm/boot-framework.art", "art\n"),
        |scratch| scratch.write("rom/app/A/A.apk", zip_of(&[("../evil", b"")])),
    ];
    for spoil in spoilers {
        let scratch = firmware();
        spoil(&scratch);
        let before = boot_files(&scratch);
        let run = scratch.run(REMOVE);
        assert!(run.stdout.contains("the boot image stays as a whole"), "{run:?}");
        assert_eq!(boot_files(&scratch), before);
    }
    for part in ["ext.jar", "arm/boot-ext.oat"] {
        let scratch = firmware();
        scratch.ok(&format!("deodex rom/framework/{part} --in-place --remove-compiled"));
        assert_eq!((scratch.dex_in("rom/framework/ext.jar").len(), boot_files(&scratch)), (1, 14));
    }
}

#[test]
fn a_dalvik_odex_stays_while_a_stripped_app_depends_on_it() {
    let mut app = dalvik_odex(RICH, RICH);
    // The list ends the file: its count, then a name and a SHA-1.
    app.truncate(app.len() - 4);
    put_words(&mut app, &[1, 10]);
    app.extend([&b"core.odex\0"[..], &PLAIN[12..32]].concat());
    set(&mut app, 20, 16 + 4 + 10 + 20);
    let scratch = Scratch::with(&[
        ("rom/core.jar", &stripped()),
        ("rom/core.odex", &dalvik_odex(PLAIN, PLAIN)),
        ("rom/z.apk", &zip_of(&[("../evil", b"")])),
        ("rom/z.odex", &app),
    ]);
    assert!(scratch.run(REMOVE).stdout.contains("z.apk still depends on it"));
    assert_eq!(scratch.files("rom").len(), 4);
    scratch.write("rom/z.apk", stripped());
    let output = scratch.ok(REMOVE).stdout;
    assert!(output.find("z.odex").unwrap() < output.find("core.odex").unwrap(), "{output}");
    assert_eq!(scratch.files("rom"), ["core.jar", "z.apk"]);
}

#[test]
fn a_file_whose_dex_is_not_the_archives_stays() {
    let mut corrupt = apk(&[DEX, DEX2]);
    corrupt[100] ^= 0xff;
    for (archive, odex, reason) in [
        (apk(&[PLAIN, DEX2]), ODEX, "the archive has another classes.dex"),
        (apk(&[DEX, DEX2]), &damaged_odex(), "its classes.dex is damaged"),
        (apk(&[DEX, DEX2]), &[0x9c; 999], "may be encrypted"),
        (corrupt, ODEX, "cannot be unpacked"),
    ] {
        let scratch = Scratch::with(&[("rom/A.apk", &archive), ("rom/A.odex", odex)]);
        let before = scratch.snapshot();
        let run = scratch.run(REMOVE);
        assert!(run.stdout.contains(reason) && scratch.snapshot() == before, "{run:?}");
    }
}

#[test]
fn a_dex_that_is_only_equivalent_is_known_again_by_a_later_run() {
    let vdex = android9_compact("019", PLAIN, &[0..1, 1..2]);
    let scratch = Scratch::with(&[("rom/A.apk", &stripped()), ("rom/A.vdex", &vdex)]);
    assert!(scratch.ok("deodex rom --in-place").stdout.contains("equivalent"));
    scratch.ok(REMOVE);
    assert_eq!(scratch.files("rom"), ["A.apk"]);
}
