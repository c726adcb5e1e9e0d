//! `verify`, `diff` and `roundtrip`: telling whether a compiled file was tampered with.

use serde_json::Value;
use test_support::scratch::{Run, Scratch, apk};

const APP: &[u8] = include_bytes!("../../fixtures/deodex/app.dex");
const QUICKENED_APP: &[u8] = include_bytes!("../../fixtures/deodex/app-art5.dex");

/// The check of this name, of the one file that was verified.
#[track_caller]
fn check(run: &Run, name: &str) -> Value {
    let checks = run.lines().remove(0)["checks"].take();
    checks.as_array().unwrap().iter().find(|check| check["name"] == name).unwrap().clone()
}

fn position(bytes: &[u8], part: &[u8]) -> usize {
    bytes.windows(part.len()).position(|window| window == part).unwrap()
}

/// The files in `swapped/` name the DEX of `orig.apk`, and hold that of `mod.apk`.
#[test]
fn a_swapped_dex_fails_with_the_method_that_differs() {
    let scratch = Scratch::with_fixture_folder("swapped");
    for file in ["064/base.odex", "183/base.odex", "183/base.vdex"] {
        let run = scratch.run(&format!("verify {file} --apk orig.apk --json"));
        let apk = check(&run, "apk");
        assert_eq!((run.code, &apk["result"]), (1, &"failed".into()), "{file}");
        assert!(apk["detail"].as_str().unwrap().contains("LC01;->f()I"), "{apk}");

        let alone = scratch.run(&format!("verify {file} --json"));
        assert_eq!(check(&alone, "dex")["result"], "failed", "{file}");
    }
    scratch.refuses("verify 183/base.vdex --apk mod.apk", "the VDEX is for one with");
}

#[test]
fn verify_and_extract_dex_agree_on_flipped_bits() {
    let scratch = Scratch::with_fixtures();
    let sound = scratch.read("demo-183.vdex");
    let (start, size) = (position(&sound, b"dex\n035"), scratch.read("classes.dex").len());
    for at in (start..start + size).step_by(97) {
        let mut flipped = sound.clone();
        flipped[at] ^= 4;
        scratch.write("demo-183.vdex", flipped);
        let commands = [
            "verify demo-183.vdex",
            "verify demo-183.odex",
            "extract-dex demo-183.vdex -o out --overwrite",
        ];
        assert_eq!(commands.map(|line| scratch.run(line).code), [1; 3], "at {at}");
    }
}

#[test]
fn a_vdex_alone_passes_with_its_own_apk() {
    let scratch = Scratch::with_fixtures();
    scratch.write("a.apk", apk(&[&scratch.read("classes.dex"), &scratch.read("classes2.dex")]));
    assert_eq!(
        check(&scratch.ok("verify demo-183.vdex --apk a.apk --json"), "apk")["result"],
        "ok"
    );
    scratch.write("b.apk", apk(&[&scratch.read("classes.dex")]));
    scratch.refuses("verify demo-183.vdex --apk b.apk", "it has 1 DEX files");
}

#[test]
fn the_members_of_a_container_are_found_in_the_apk() {
    let scratch = Scratch::with_fixture_folder("inputs");
    let run = scratch.ok("verify container.odex --apk container.apk --json");
    assert_eq!(check(&run, "apk")["result"], "ok");
    let listed = scratch.ok("list container.odex --apk container.apk --methods").stdout;
    assert!(listed.lines().any(|line| line.starts_with("1:0:1") && line.ends_with("answer()I")));
}

#[test]
fn a_dm_file_is_read_as_its_vdex() {
    let scratch = Scratch::with_fixture_folder("inputs");
    assert!(scratch.ok("info base.dm").stdout.contains("VDEX 021"));
    assert_eq!(check(&scratch.ok("verify base.dm --json"), "dex")["result"], "ok");
}

/// An Android 5 app that holds `stored` in place of `APP`, with its APK and its class path.
fn quickened_app(stored: &[u8]) -> Scratch {
    let scratch = Scratch::with(&[
        ("app.apk", &apk(&[APP])),
        ("boot/core.jar", &apk(&[include_bytes!("../../fixtures/deodex/core.dex")])),
        ("boot/framework.jar", &apk(&[include_bytes!("../../fixtures/deodex/framework.dex")])),
    ]);
    scratch.ok("build --dex app.apk --oat-version 39 --isa x86 -o app.odex");
    let mut odex = scratch.read("app.odex");
    let at = position(&odex, APP);
    odex[at..at + APP.len()].copy_from_slice(stored);
    scratch.write("app.odex", odex);
    scratch
}

#[test]
fn only_the_class_path_vouches_for_quickened_instructions() {
    let results = |scratch: &Scratch| {
        let run = |flags| scratch.run(&format!("verify app.odex --apk app.apk --json {flags}"));
        ["", "--boot boot/core.jar --boot boot/framework.jar"]
            .map(|flags| check(&run(flags), "apk")["result"].take())
    };
    assert_eq!(results(&quickened_app(QUICKENED_APP)), ["unchecked", "ok"]);

    // Makes each invoke-virtual-quick in turn call the next method in the vtable.
    let is_call = |&at: &usize| APP[at] == 0x6e && QUICKENED_APP[at] == 0xe9;
    let calls: Vec<usize> = (0..APP.len()).step_by(2).filter(is_call).collect();
    assert_eq!(calls.len(), 14);
    for call in calls {
        let mut tampered = QUICKENED_APP.to_vec();
        tampered[call + 2] += 1;
        assert_eq!(results(&quickened_app(&tampered))[1], "failed", "at {call}");
    }
}

#[test]
fn diff_names_a_method_whose_bytecode_differs() {
    let scratch = Scratch::with_fixture_folder("swapped");
    scratch.ok("build --dex orig.apk --oat-version 64 --isa arm -o orig.odex");
    scratch.ok("build --dex mod.apk --oat-version 64 --isa arm -o mod.odex");
    let run = scratch.run("diff orig.odex mod.odex --json");
    let changed: Vec<Value> =
        run.lines().into_iter().filter(|line| line["field"] == "bytecode").collect();
    assert_eq!((run.code, changed.len()), (1, 1), "{run:?}");
    assert_eq!(changed[0]["name"], "LC01;->f()I");
}

#[test]
fn roundtrip_says_whether_it_computed_the_checksum_and_rebuilt_the_vdex() {
    let scratch = Scratch::with_fixtures();
    let fields = |file: &str| {
        let line = scratch.ok(&format!("roundtrip {file} --json")).lines().remove(0);
        ["identical", "checksum", "vdex_identical"].map(|field| line[field].to_string()).join(" ")
    };
    assert_eq!(fields("demo-183.odex"), r#"true "computed" true"#);
    assert_eq!(fields("demo-045.odex"), r#"true "computed" null"#);

    let mut odex = scratch.read("demo-183.odex");
    let checksum = position(&odex, b"oat\n183\0") + 8;
    odex[checksum] ^= 1;
    scratch.write("demo-183.odex", odex);
    assert_eq!(fields("demo-183.odex"), r#"true "stale" true"#);
}
