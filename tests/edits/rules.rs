//! Edits that ART dies of are made with a warning, and `verify` fails on the result.

use test_support::scratch::Scratch;

use crate::support::{assert_has, check, scratch, warnings, word};

/// Patches `in.odex`. Asserts that the warning and the failed check both have `fault`; or that there is
/// neither, if that is empty.
#[track_caller]
fn assert_fault(scratch: &Scratch, version: u16, edits: &str, fault: &str) {
    scratch.build_demo(version, "arm", "in.odex");
    let said = warnings(scratch, &format!("patch in.odex --in-place {edits}"));
    let checked = check(scratch, "in.odex", "rules");
    if fault.is_empty() {
        assert_eq!((&*said, &*checked), ("", "ok"), "{version} {edits}");
    } else {
        assert_has(&said, fault);
        assert!(
            checked.starts_with("failed") && checked.contains(fault),
            "{version} {edits}: {checked}"
        );
    }
}

#[test]
fn each_release_has_its_own_fatal_statuses() {
    let scratch = scratch();
    for (status, fatal, harmless) in [
        ("loaded", &[7, 39, 138, 183, 225, 265][..], &[195, 199][..]),
        ("resolving", &[45, 170, 230], &[195]),
        ("resolved", &[7, 64], &[79, 183]),
        ("initializing", &[39, 124], &[131]),
        ("retry-verification-at-runtime", &[183, 225], &[39, 170]),
        ("not-ready", &[], &[7, 39, 183, 265]),
    ] {
        let edit = format!("--class-status Demo={status}");
        for &version in fatal {
            assert_fault(&scratch, version, &edit, &format!("class 0:0 has the status `{status}`"));
        }
        for &version in harmless {
            assert_fault(&scratch, version, &edit, "");
        }
    }
}

#[test]
fn keys_that_art_reads_unchecked_must_be_there() {
    let scratch = scratch();
    let unverified = "--remove-key classpath --set-key compiler-filter=extract";
    for (version, edits, fault) in [
        (79, "--set-key compiler-filter=verify", "aborts on the compiler-filter `verify`"),
        (265, "--set-key compiler-filter=fast", "aborts on the compiler-filter `fast`"),
        (124, "--set-key compiler-filter=interpret-only", ""),
        (64, "--set-key compiler-filter=fast", ""),
        (138, "--remove-key compiler-filter", "without the key compiler-filter"),
        (138, "--remove-key compiler-filter --set-key compiler-filter=speed", ""),
        (79, "--remove-key classpath", "without the key classpath"),
        (225, "--remove-key classpath", "without the key classpath"),
        (170, unverified, "without the key classpath"),
        (183, unverified, ""),
        (64, "--remove-key classpath", ""),
        (230, "--remove-key classpath", ""),
    ] {
        assert_fault(&scratch, version, edits, fault);
    }
    let said = warnings(&scratch, "patch boot.oat --in-place --set-key image-location=/boot.art");
    assert_has(&said, "aborts on a boot file with the key image-location");
    assert_has(&check(&scratch, "boot.oat", "rules"), "failed");
}

#[test]
fn a_dex_version_that_the_release_does_not_know_is_reported() {
    let scratch = scratch();
    for (dex_version, too_old, first) in
        [("037", 64, 79), ("038", 88, 124), ("039", 131, 138), ("040", 170, 183)]
    {
        let mut dex = scratch.read("box.dex");
        dex[4..7].copy_from_slice(dex_version.as_bytes());
        scratch.write("new.dex", dex);
        let fault = format!("DEX 0 has version {dex_version}");
        for (version, is_known) in [(too_old, false), (first, true)] {
            let line = format!(
                "build --dex new.dex --oat-version {version} --isa arm -o a.odex --overwrite"
            );
            assert_eq!(warnings(&scratch, &line).contains(&fault), !is_known);
            assert_eq!(check(&scratch, "a.odex", "rules") == "ok", is_known);
        }
        assert_fault(&scratch, too_old, "--replace-dex 0=new.dex", &fault);
    }
}

/// What `VdexFile::ComputeClassStatus` would find for the two classes of each DEX.
fn verified_in_vdex(vdex: &[u8]) -> Vec<bool> {
    // The third entry of the table of sections has the offset of the verifier's results.
    let results = &vdex[word(vdex, 40) as usize..];
    let offset =
        |dex: usize, class: usize| word(results, word(results, 4 * dex) as usize + 4 * class);
    [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(dex, class)| offset(dex, class) != u32::MAX).into()
}

#[test]
fn from_android_12_the_vdex_follows_a_low_status() {
    let scratch = scratch();
    for version in [195, 265] {
        scratch.build_demo(version, "arm", "a.odex");
        let before = scratch.read("a.vdex");
        scratch.ok("patch a.odex --in-place --class-status 0:1=initialized");
        assert!(scratch.read("a.vdex") == before);

        let run = scratch
            .ok("patch a.odex --in-place --class-status 0:1=not-ready --class-status 1:0=resolved");
        assert_has(&run.stdout, "class 0:1 in the vdex: verified -> not verified");
        let after = scratch.read("a.vdex");
        assert_eq!(verified_in_vdex(&after), [true, false, false, true]);
        scratch.ok("roundtrip a.odex");
        scratch.ok("verify a.odex");

        std::fs::remove_file(scratch.path("a.vdex")).unwrap();
        let said = warnings(&scratch, "patch a.odex --in-place --class-status 0:0=not-ready");
        assert_has(&said, "the VDEX is not at hand");
    }
}

#[test]
fn from_android_13_a_fatal_status_is_harmless_while_the_vdex_vouches() {
    let scratch = scratch();
    scratch.build_demo(225, "arm", "a.odex");
    scratch.ok("patch a.odex -o b.odex --class-status Demo=loaded");
    assert_has(&check(&scratch, "b.odex", "rules"), "failed");
    assert_eq!(check(&scratch, "b.odex --vdex a.vdex", "rules"), "ok");
}

#[test]
fn from_android_14_new_code_needs_a_filter_that_compiles() {
    let scratch = scratch();
    scratch.write("new.bin", [0x70, 0x47]);
    for (version, edits, is_ignored) in [
        (230, "--code Demo.seven=new.bin", true),
        (265, "--redirect Demo.seven=Demo.answer", true),
        (230, "--code Demo.seven=new.bin --set-key compiler-filter=speed", false),
        (230, "--clear Demo.seven", false),
        (225, "--code Demo.seven=new.bin", false),
    ] {
        scratch.build_demo(version, "arm", "a.odex");
        scratch.ok("patch a.odex --in-place --set-key compiler-filter=verify");
        let said = warnings(&scratch, &format!("patch a.odex --dry-run {edits}"));
        assert_eq!(said.contains("set the key compiler-filter to `speed`"), is_ignored, "{edits}");
    }
}

#[test]
fn android_4_4_cannot_call_a_native_method_without_code() {
    let scratch = scratch();
    for (version, crashes) in [(7, true), (39, false)] {
        let built = format!(
            "build --dex probe.dex --oat-version {version} --isa arm -o a.odex --overwrite"
        );
        for line in [&built, "patch a.odex --dry-run --clear Other.outside"] {
            assert_eq!(warnings(&scratch, line).contains("is native"), crashes, "{line}");
        }
    }
}
