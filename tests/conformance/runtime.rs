//! Edited and built files, run by a real ART. `runtime_driver.rs` says what that takes.
//!
//! On Android 4.4, which has no multidex, add `--skip multidex`.

use test_support::scratch::Scratch;

use crate::judges::art_load;
use crate::runtime_driver::{LOCATION, Runtime};

/// `movs r0, #99; bx lr`
const RETURN_99: [u8; 4] = [0x63, 0x20, 0x70, 0x47];
/// What `Probe` prints as it is.
const UNEDITED: Option<i32> = Some(4);

fn with_probe() -> Runtime {
    let runtime = Runtime::new();
    runtime.compile(&["probe.dex"], &[]);
    runtime.scratch.write("99.bin", RETURN_99);
    runtime
}

#[test]
#[ignore = "needs a runtime in OATTOOL_RUNTIME"]
fn each_kind_of_edit_runs() {
    let runtime = with_probe();
    for (edits, answer) in [
        ("--checksum recompute", 4),
        ("--redirect Probe.answer=Probe.longer", 11),
        ("--code Probe.answer=99.bin", 99),
        ("--return Probe.answer=7", 7),
        ("--redirect Probe.answer=Probe.longer --clear Probe.answer", 4),
        ("--code Probe.answer=99.bin --class-status Probe=not-ready", 99),
        ("--code Probe.answer=99.bin --replace-dex 0=probe.dex", 4),
    ] {
        runtime.make(&format!("patch app.odex {edits}"));
        assert_eq!(runtime.answer("Probe"), Some(answer), "{edits}");
    }
}

#[test]
#[ignore = "needs a runtime in OATTOOL_RUNTIME"]
fn a_built_file_is_used_just_if_it_was_made_for_the_device() {
    let runtime = with_probe();
    // Only this file has code that says 99, so that shows whether ART used it.
    let dex = format!("[[dex]]\nfile = 'probe.dex'\nlocation = '{LOCATION}'\n");
    let spec = dex + "[[dex.method]]\nname = 'Probe.answer'\ncode_file = '99.bin'";
    let version = &runtime.scratch.ok("info app.odex --json").lines()[0]["version"];
    runtime.scratch.write("a.toml", format!("version = {version}\nisa = 'arm'\n{spec}"));
    runtime.scratch.ok("build a.toml -o plain.odex");
    for (line, is_used) in [
        ("build a.toml", false),
        ("build a.toml --boot ROOT", true),
        ("build a.toml --like app.odex", true),
        ("patch plain.odex --match-boot ROOT", true),
    ] {
        let has_warned = runtime.make(line).stderr.contains("will not use");
        let found = [runtime.answer("Probe") == Some(99), runtime.verifies(), !has_warned];
        assert_eq!(found, [is_used; 3], "{line}");
        assert_eq!(runtime.verdict(), if is_used { "used" } else { "ignored" }, "{line}");
    }
}

#[test]
#[ignore = "needs a runtime in OATTOOL_RUNTIME"]
fn the_verdict_is_what_art_does() {
    let runtime = with_probe();
    runtime.make("patch app.odex --code Probe.answer=99.bin");
    runtime.scratch.write("edited.odex", runtime.scratch.read("out.odex"));
    for (edits, is_used) in [
        ("--checksum recompute", true),
        ("--class-status Probe=not-ready", true),
        ("--dex-location 0=/system/app/other.jar", false),
    ] {
        runtime.make(&format!("patch edited.odex {edits}"));
        assert_eq!(runtime.answer("Probe") == Some(99), is_used, "{edits}");
        assert_eq!(runtime.verdict(), if is_used { "used" } else { "ignored" }, "{edits}");
    }
}

#[test]
#[ignore = "needs a runtime in OATTOOL_RUNTIME"]
fn a_status_is_warned_of_just_if_art_dies_of_it() {
    let runtime = with_probe();
    // The error for an unknown name lists those of this version.
    let error = runtime.scratch.run("patch app.odex --dry-run --class-status Probe=x").stderr;
    let statuses: Vec<&str> = error.trim().rsplit_once("it has ").unwrap().1.split(", ").collect();
    assert!(statuses.len() > 10);
    // A class in `error` throws a VerifyError, as it should, and that ends this program too.
    for status in statuses.into_iter().filter(|status| *status != "error") {
        let run = runtime.make(&format!("patch app.odex --class-status Probe={status}"));
        let survives = runtime.answer("Probe") == UNEDITED;
        assert_eq!([run.stderr.is_empty(), runtime.verifies()], [survives; 2], "{status}");
    }
}

#[test]
#[ignore = "needs a runtime in OATTOOL_RUNTIME"]
fn code_of_another_class_is_warned_of_just_if_it_goes_wrong() {
    let runtime = with_probe();
    for (donor, its_answer, works) in [("Other.constant", 42, true), ("Other.counted", 23, false)] {
        let edit = format!("--redirect Probe.answer={donor} --follow-callers");
        let run = runtime.make(&format!("patch app.odex {edit}"));
        let found = [runtime.answer("Probe") == Some(its_answer), run.stderr.is_empty()];
        assert_eq!(found, [works; 2], "{donor}");
    }
}

#[test]
#[ignore = "needs a runtime in OATTOOL_RUNTIME"]
fn a_dex_of_a_later_version_is_not_opened() {
    let runtime = with_probe();
    let mut dex = runtime.scratch.read("probe.dex");
    dex[4..7].copy_from_slice(b"037");
    runtime.scratch.write("new.dex", dex);
    runtime.pack(&["new.dex"]);
    let run = runtime.make(&format!("build --dex new.dex --location {LOCATION} --like app.odex"));
    assert!(run.stderr.contains("has version 037") && !runtime.verifies());
    assert_eq!(runtime.answer("Probe"), None);
}

#[test]
#[ignore = "needs a runtime in OATTOOL_RUNTIME"]
fn multidex_a_quickened_dex_reads_the_right_field_of_a_replaced_class() {
    let runtime = Runtime::new();
    runtime.compile(&["reader.dex", "box.dex"], &["--compiler-filter=interpret-only"]);
    let run = runtime.make("patch app.odex --boot ROOT --replace-dex 1=box-grown.dex");
    assert!(run.stdout.contains("dex 0 bytecode: quickened -> standard"));
    runtime.pack(&["reader.dex", "box-grown.dex"]);
    assert_eq!(runtime.answer("Reader"), Some(7));
}

#[test]
#[ignore = "needs a runtime in OATTOOL_RUNTIME"]
fn multidex_the_second_dex_is_found_at_a_new_location() {
    let runtime = Runtime::new();
    runtime.pack(&["reader.dex", "box.dex"]);
    runtime.make("build --dex app.jar --location /elsewhere.jar --boot ROOT");
    runtime.scratch.write("elsewhere.odex", runtime.scratch.read("out.odex"));
    runtime.make(&format!("patch elsewhere.odex --dex-location 0={LOCATION}"));
    assert_eq!(runtime.answer("Reader"), Some(7));
}

#[test]
#[ignore = "needs an x86-64 Debian 12 with g++ and dexlist"]
fn multidex_android_11_loads_a_file_that_has_moved_but_none_that_is_split() {
    for (location, is_loaded) in [("0=/new.apk", true), ("1=/new.apk!classes3.dex", false)] {
        let scratch = Scratch::with_fixtures();
        let run = scratch.ok(&format!("patch demo-183.odex --in-place --dex-location {location}"));
        let found =
            [art_load(&scratch, &["list", "demo-183.odex"]).code == 0, run.stderr.is_empty()];
        assert_eq!(found, [is_loaded; 2], "{location}");
    }
}
