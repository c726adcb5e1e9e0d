//! Whether `verify` says that ART would use a file.

use std::fs;

use test_support::scratch::{Scratch, apk};

use crate::boot_files::{FIRST, Pair, write_pair};
use crate::support::{assert_has, check, scratch};

const ARM: &str = "rom/system/framework/arm";
const APP: &str = "rom/system/app/Demo/oat/arm/Demo.odex";
const APK: &str = "rom/system/app/Demo/Demo.apk";
const CORE: &str = "rom/system/framework/core.jar";
const LIBRARY: &str = "rom/system/framework/lib.jar";

/// A firmware whose one app is used.
fn firmware(version: u16) -> Scratch {
    let scratch = scratch();
    let keys = format!("bootclasspath = '{}'\napex-versions = ''", FIRST.jar);
    let first =
        if version < 170 { FIRST } else { Pair { keys: &keys, chunk: (1, 0xaaaa), ..FIRST } };
    write_pair(&scratch, version, ARM, first);
    scratch.write(CORE, apk(&[&scratch.read("box.dex")]));
    scratch.write(APK, apk(&[&scratch.read("reader.dex")]));
    fs::create_dir_all(scratch.path(APP).parent().unwrap()).unwrap();
    scratch
        .ok(&format!("build --dex {APK} --location /system/app/Demo/Demo.apk --boot rom -o {APP}"));
    assert_eq!(verdict(&scratch, APP), "used", "{version}");
    scratch
}

fn verdict(scratch: &Scratch, file: &str) -> String {
    scratch.run(&format!("verify {file} --json")).lines()[0]["verdict"].as_str().unwrap().to_owned()
}

/// Runs the command that `verify` gives for `APP`.
fn mend(scratch: &Scratch) {
    let said = scratch.run(&format!("verify {APP}")).stdout;
    scratch.ok(said
        .split("`oattool ")
        .nth(1)
        .and_then(|rest| rest.split('`').next())
        .expect(&said));
}

#[test]
fn a_stale_jar_fails_its_own_file_and_the_app_that_uses_it() {
    let scratch = Scratch::with_fixture_folder("stale-jar");
    let run = scratch.run("verify .");
    assert!(
        run.code == 1
            && run.stdout.ends_with("by ART: 1 with only their VDEX used, 1 ignored\n2 failed\n"),
        "{run:?}"
    );
    assert_has(&check(&scratch, "system/framework/oat/arm64/lib.odex", "apk"), "failed: ");
    let app = "system/app/App/oat/arm64/App.odex";
    assert_has(
        &check(&scratch, app, "classpath"),
        "failed: it was compiled with another /system/framework/lib.jar",
    );
    fs::remove_file(scratch.path("system/framework/lib.jar")).unwrap();
    assert_has(&check(&scratch, app, "classpath"), "unchecked: ");
}

#[test]
fn an_archive_decides_by_its_dex_files() {
    for version in [39, 138, 225] {
        let scratch = firmware(version);
        let own = scratch.read("reader.dex");
        for (dex_files, expected) in [
            (&[&scratch.read("box.dex")[..]][..], "ignored"),
            (&[&own, &own], if version == 39 { "used" } else { "ignored" }),
            (&[], "used"),
        ] {
            scratch.write(APK, apk(dex_files));
            assert_eq!(verdict(&scratch, APP), expected, "{version}");
        }
        fs::remove_file(scratch.path(APK)).unwrap();
        assert_eq!(verdict(&scratch, APP), "unknown");
    }
}

#[test]
fn a_changed_boot_jar_fails_all_but_is_noticed_only_from_android_13() {
    for (version, of_boot, of_app) in
        [(39, "used", "used"), (225, "ignored", "only its VDEX is used")]
    {
        let scratch = firmware(version);
        scratch.write(CORE, apk(&[&scratch.read("box-grown.dex")]));
        assert_has(
            &check(&scratch, APP, "boot"),
            "failed: the boot image is out of date: /system/framework/core.jar",
        );
        assert_eq!(
            [verdict(&scratch, &format!("{ARM}/boot.oat")), verdict(&scratch, APP)],
            [of_boot, of_app]
        );
    }
}

#[test]
fn a_boot_file_is_not_called_used_without_the_first_of_its_image() {
    for version in [138, 225] {
        let scratch = firmware(version);
        let jar = "/system/framework/ext.jar";
        write_pair(&scratch, version, ARM, Pair { stem: "boot-ext", position: 1, jar, ..FIRST });
        scratch.write(&format!("rom{jar}"), scratch.read(CORE));
        let second = format!("{ARM}/boot-ext.oat");
        assert_eq!(verdict(&scratch, &second), "used", "{version}");
        for name in ["boot.art", "boot.oat"] {
            fs::remove_file(scratch.path(ARM).join(name)).unwrap();
        }
        assert_eq!(verdict(&scratch, &second), "unknown", "{version}");
        assert_has(&check(&scratch, &second, "boot"), "boot.art");
    }
}

#[test]
fn a_changed_library_counts_as_its_release_has_it_and_can_be_matched() {
    for (version, expected) in [(88, "used"), (138, "ignored"), (225, "only its VDEX is used")] {
        let scratch = firmware(version);
        scratch.write(LIBRARY, apk(&[&scratch.read("box.dex"), &scratch.read("probe.dex")]));
        let key = if version == 88 {
            "/system/framework/lib.jar*1*"
        } else {
            "PCL[/system/framework/lib.jar*1]"
        };
        scratch.ok(&format!("patch {APP} --in-place --set-key classpath={key}"));
        assert_eq!(verdict(&scratch, APP), expected);
        mend(&scratch);
        assert_eq!([check(&scratch, APP, "classpath"), verdict(&scratch, APP)], ["ok", "used"]);
    }
}

#[test]
fn apex_versions_must_be_the_start_of_a_devices() {
    let scratch = firmware(225);
    for (versions, expected) in [
        (&*"/".repeat(200), "only its VDEX is used"),
        ("x", "only its VDEX is used"),
        ("/", "unknown"),
        ("", "used"),
    ] {
        scratch.ok(&format!("patch {APP} --in-place --set-key apex-versions={versions}"));
        assert_eq!(verdict(&scratch, APP), expected, "{versions}");
    }
}

#[test]
fn an_assumed_sdk_level_must_be_the_firmwares() {
    let scratch = firmware(225);
    scratch.ok(&format!("patch {APP} --in-place --set-key assume-value-sdk-int=35"));
    assert_eq!(verdict(&scratch, APP), "unknown");
    scratch
        .write("rom/system/build.prop", "ro.build.version.sdk_full=1\nro.build.version.sdk=36\n");
    assert_eq!(verdict(&scratch, APP), "only its VDEX is used");
    mend(&scratch);
    assert_eq!(check(&scratch, APP, "sdk"), "ok");
}

#[test]
fn an_app_that_was_moved_is_ignored_and_an_edited_one_is_used() {
    let scratch = firmware(138);
    scratch.ok(&format!("patch {APP} --in-place --return 0:0:0=void"));
    assert_eq!(verdict(&scratch, APP), "used");
    fs::rename(scratch.path("rom/system/app"), scratch.path("rom/system/priv-app")).unwrap();
    assert_eq!(verdict(&scratch, &APP.replace("/app/", "/priv-app/")), "ignored");
}
