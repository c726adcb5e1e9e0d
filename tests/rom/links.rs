//! `--remove-compiled` in trees with links.

use std::fs;
use std::os::unix::fs::symlink;

use test_support::scratch::Scratch;

use crate::support::{DEX, stripped};

/// The odex and the VDEX of app B are links to those of A.
fn linked_apps() -> Scratch {
    let scratch = Scratch::with(&[
        ("system/app/A/A.apk", &stripped()),
        ("system/app/B/B.apk", &stripped()),
        ("system/framework/a", b""),
    ]);
    scratch.compile(131, "system/app/A/oat/arm/A.odex", &[(DEX, "/system/app/A/A.apk")]);
    fs::create_dir_all(scratch.path("system/app/B/oat/arm")).unwrap();
    for end in ["odex", "vdex"] {
        symlink(
            format!("../../../A/oat/arm/A.{end}"),
            scratch.path(&format!("system/app/B/oat/arm/B.{end}")),
        )
        .unwrap();
    }
    scratch
}

#[test]
fn an_app_whose_compiled_files_are_links_is_deodexed_too() {
    let scratch = linked_apps();
    scratch.ok("deodex system --in-place --remove-compiled");
    assert_eq!(
        [scratch.dex_in("system/app/A/A.apk"), scratch.dex_in("system/app/B/B.apk")],
        [[DEX]; 2]
    );
    assert!(
        !scratch.path("system/app/A/oat").exists() && !scratch.path("system/app/B/oat").exists()
    );
}

#[test]
fn what_an_app_outside_the_run_links_to_stays() {
    for named in ["system/app/A", "system/app/B"] {
        let scratch = linked_apps();
        scratch.ok(&format!("deodex {named} --in-place --remove-compiled"));
        assert!(
            scratch.path("system/app/A/oat/arm/A.odex").exists()
                && scratch.path("system/app/A/oat/arm/A.vdex").exists()
        );
    }
}

#[test]
fn nothing_is_deleted_through_a_link_to_a_folder() {
    for named in ["fw", "fw/A/A.apk"] {
        let scratch = Scratch::with(&[("fw/A/A.apk", &stripped())]);
        scratch.compile(131, "elsewhere/arm/A.odex", &[(DEX, "/system/app/A/A.apk")]);
        symlink("../../elsewhere", scratch.path("fw/A/oat")).unwrap();
        scratch.ok(&format!("deodex {named} --in-place --remove-compiled"));
        assert_eq!(scratch.dex_in("fw/A/A.apk"), [DEX]);
        assert_eq!(scratch.files("elsewhere"), ["arm/A.odex", "arm/A.vdex"]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn names_that_are_not_utf_8_are_paired() {
    let scratch = linked_apps();
    let named = |end: &str| {
        <std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(
            [b"\xe9.", end.as_bytes()].concat(),
        )
    };
    fs::create_dir(scratch.path("fw")).unwrap();
    for (from, end) in [("A.apk", "apk"), ("oat/arm/A.odex", "odex"), ("oat/arm/A.vdex", "vdex")] {
        fs::rename(scratch.path("system/app/A").join(from), scratch.path("fw").join(named(end)))
            .unwrap();
    }
    assert_eq!(scratch.ok("deodex fw -o out --json").results(), ["deodexed"]);
    assert!(scratch.path("out").join(named("apk")).exists());
}
