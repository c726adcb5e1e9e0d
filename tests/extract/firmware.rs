//! Conformance on real firmware, judged by baksmali and dexdump:
//!
//! `OATTOOL_FIRMWARE=DIR cargo test --release --test extract -- --ignored --nocapture`
//!
//! DIR has a folder for each firmware.

use std::process::Command;

use oattool_dex::{Dex, Dialect};
use serde_json::Value;
use test_support::real;
use test_support::stored::run::Scratch;

/// How many DEX files of each firmware are checked, unless `OATTOOL_SAMPLE` says otherwise.
const SAMPLE: usize = 5;

/// Extracts each firmware, and checks an even sample of the results that `wanted` accepts.
fn for_a_sample(wanted: fn(&Value) -> bool, check: fn(&Scratch, &str)) {
    let mut total = 0;
    for folder in real::folders() {
        let scratch = Scratch::with(&[]);
        let run = scratch.extract(&[folder.to_str().unwrap(), "--json"]);
        assert_eq!(run.code, 0, "{}", run.stderr);
        let results: Vec<_> = run.lines().into_iter().filter(wanted).collect();
        let chosen = real::sample(&results, SAMPLE);
        let checked = chosen.map(|line| check(&scratch, line["output"].as_str().unwrap())).count();
        println!("{}: {checked} of {}", folder.display(), results.len());
        total += checked;
    }
    assert_ne!(total, 0, "the folder holds no DEX");
}

#[test]
#[ignore = "needs baksmali, and firmware in OATTOOL_FIRMWARE"]
fn baksmali_disassembles_what_is_restored() {
    let is_restored = |line: &Value| line["result"] == "exact" || line["result"] == "equivalent";
    for_a_sample(is_restored, |scratch, dex| {
        let mut baksmali = Command::new("baksmali");
        baksmali.arg("disassemble").arg(scratch.path(dex)).arg("-o").arg(scratch.path("smali"));
        let output = baksmali.output().expect("baksmali does not run");
        // It reports a class that it cannot read, and goes on.
        let complaints = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && complaints.is_empty(), "{dex}: {complaints}");
    });
}

#[test]
#[ignore = "needs dexdump, and firmware in OATTOOL_FIRMWARE"]
fn dexdump_accepts_what_no_location_checksum_vouches_for() {
    let is_unvouched =
        |line: &Value| line["result"] == "equivalent" || line["result"] == "quickened";
    for_a_sample(is_unvouched, |scratch, dex| {
        let output = Command::new("dexdump").arg("-c").arg(scratch.path(dex)).output();
        let output = output.expect("dexdump does not run");
        assert!(output.status.success(), "{dex}: {}", String::from_utf8_lossy(&output.stderr));
    });
}

/// Both listings know ART's quickened opcodes only. Dalvik gave the same numbers other lengths.
fn has_dalvik_opcodes(line: &Value) -> bool {
    let input = || std::fs::read(line["path"].as_str().unwrap()).unwrap();
    line["result"] == "quickened" && input().starts_with(b"dey\n")
}

#[test]
#[ignore = "needs dexdump, and firmware in OATTOOL_FIRMWARE"]
fn the_listing_agrees_with_dexdump() {
    for_a_sample(
        |line| line["output"].is_string() && !has_dalvik_opcodes(line),
        |scratch, name| {
            let output = Command::new("dexdump").arg("-d").arg(scratch.path(name)).output();
            let output = output.expect("dexdump does not run");
            assert!(output.status.success(), "{name}: {}", String::from_utf8_lossy(&output.stderr));
            let theirs = oattool_dex::decode_mutf8(&output.stdout);
            let (bytes, mut rest) = (scratch.read(name), &*theirs);
            let dex = Dex::parse(&bytes).unwrap();
            let methods =
                (0..dex.class_count()).flat_map(|index| dex.class(index).unwrap().methods());
            for code in methods.filter_map(|method| method.unwrap().code().unwrap()) {
                // Each method's first line has its offset and name; its instructions follow.
                rest =
                    rest.split_once(" 16-bit code units\n").unwrap().1.split_once('\n').unwrap().1;
                for instruction in code.instructions(Dialect::Current).map(Result::unwrap) {
                    let ours = format!("{:04x}: {instruction}\n", instruction.pc());
                    rest = rest.split_once('|').unwrap().1;
                    let differs = || panic!("{name}: {ours} is {:?}", rest.lines().next());
                    rest = rest.strip_prefix(&ours).unwrap_or_else(differs);
                }
                assert!(rest.starts_with("      catches"), "{name}: instructions are missing");
            }
        },
    );
}
