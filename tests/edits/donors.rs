//! `--redirect` and `--code-offset` to code that was compiled from another method.

use test_support::scratch::Scratch;

use crate::support::{assert_has, scratch, warnings};

/// Each of these has code of its own in `a.odex`. The last two are in a second DEX.
const COMPILED: [&str; 6] = [
    "Probe.answer",
    "Probe.longer",
    "Other.constant",
    "Other.counted",
    "Demo.viaCall",
    "Demo.twice(I)I",
];

fn compiled() -> Scratch {
    let scratch = scratch();
    let mut spec =
        "version = 183\nisa = 'x86'\n[[dex]]\nfile = 'probe.dex'\n[[dex]]\nfile = 'classes.dex'\n"
            .to_owned();
    for (index, name) in COMPILED.iter().enumerate() {
        spec += &format!("[[dex.method]]\nname = '{name}'\ncode = 'b0 0{index} c3'\n");
    }
    scratch.write("a.toml", spec);
    scratch.ok("build a.toml -o a.odex");
    scratch
}

/// The edit that makes `Probe.answer` run the code of `donor`, by its offset.
fn by_offset(scratch: &Scratch, donor: &str) -> String {
    let listed = scratch.ok(&format!("list a.odex --method {donor} --json")).lines().remove(0);
    format!("--code-offset Probe.answer={}", listed["code_offset"])
}

#[test]
fn code_of_another_class_is_warned_of_unless_it_uses_nothing() {
    let scratch = compiled();
    for (donor, warning) in [
        ("Probe.longer", None),
        ("Other.constant", None),
        ("Other.counted", Some("in another class and uses `sget`")),
        ("Demo.viaCall", Some("in another DEX and uses `invoke-static`")),
    ] {
        for edit in [format!("--redirect Probe.answer={donor}"), by_offset(&scratch, donor)] {
            let said = warnings(&scratch, &format!("patch a.odex --dry-run {edit}"));
            match warning {
                Some(warning) => assert_has(&said, warning),
                None => assert_eq!(said, "", "{edit}"),
            }
        }
    }
}

#[test]
fn a_code_offset_with_another_signature_is_still_taken_but_with_a_warning() {
    let scratch = compiled();
    let edit = by_offset(&scratch, "Demo.twice(I)I");
    let said = warnings(&scratch, &format!("patch a.odex --dry-run {edit}"));
    assert_has(&said, "is static ()I, and the code is that of 1:0:3, which is static (I)I");
}

#[test]
fn what_counts_is_the_method_that_the_code_was_compiled_from() {
    let scratch = compiled();
    scratch.write("new.bin", [0xc3]);
    let said = |edits: &str| warnings(&scratch, &format!("patch a.odex --dry-run {edits}"));
    let passed_on =
        "--redirect Other.constant=Other.counted --redirect Probe.answer=Other.constant";
    assert_has(&said(passed_on), "uses `sget`");
    let left_behind = format!("--clear Other.counted {}", by_offset(&scratch, "Other.counted"));
    assert_has(&said(&left_behind), "uses `sget`");
    assert_eq!(said("--code Other.counted=new.bin --redirect Probe.answer=Other.counted"), "");
}

#[test]
fn without_the_bytecode_nothing_shows_that_it_is_harmless() {
    let scratch = compiled();
    std::fs::remove_file(scratch.path("a.vdex")).unwrap();
    let said = warnings(&scratch, "patch a.odex --dry-run --redirect 0:1:0=0:0:0");
    assert_has(&said, "bytecode is not at hand");
}
