//! The bytecode of real files, and the positions in it that native code records.

use std::collections::BTreeMap;
use std::process::Stdio;

use oattool_dex::Dialect;
use oattool_reader::App;
use serde_json::Value;
use test_support::scratch::{Scratch, oattool};

use super::{SAMPLE, companion, for_a_sample, has_code, has_dex, load};

/// The instructions of each class that has some, as `pc: text`. They go by class, because the
/// compiler may have put the classes into another order than the original's.
type Listing = BTreeMap<String, Vec<String>>;

fn our_listing(scratch: &Scratch, path: &str) -> Listing {
    let mut listing = Listing::new();
    for method in scratch.json(&["dump", path]) {
        let class = method["name"].as_str().unwrap().split("->").next().unwrap();
        for instruction in method["bytecode"].as_array().unwrap() {
            let (pc, text) = (instruction["pc"].as_u64(), instruction["text"].as_str());
            let line = format!("{:04x}: {}", pc.unwrap(), text.unwrap());
            listing.entry(class.to_owned()).or_default().push(line);
        }
    }
    listing
}

fn dexdump_listing(scratch: &Scratch, input: &str) -> Listing {
    let is_instruction = |text: &str| {
        text.get(4..6) == Some(": ") && text.bytes().take(4).all(|byte| byte.is_ascii_hexdigit())
    };
    let output = scratch.program("dexdump", &["-d", "-j", input]).succeeded().stdout;
    let (mut listing, mut class) = (Listing::new(), "");
    for line in output.split('\n') {
        if let Some(quoted) = line.strip_prefix("  Class descriptor  : ") {
            class = quoted.trim_matches('\'');
        } else if let Some((_, text)) = line.split_once('|')
            && is_instruction(text)
        {
            listing.entry(class.to_owned()).or_default().push(text.to_owned());
        }
    }
    listing
}

/// Puts the file's one DEX, or the archive that has it, into `scratch`, and gives its name there.
fn input_for_dexdump(scratch: &Scratch, path: &str, info: &Value) -> String {
    let is_only_in_archive = info["dex_files"][0]["stored_in"] == "apk"
        || info["version"].as_u64() > Some(88) && companion(info, "vdex").is_none();
    if is_only_in_archive {
        scratch.write("a.apk", load(companion(info, "apk").unwrap()));
        return "a.apk".to_owned();
    }
    scratch.json(&["extract-dex", path, "-o", "out"])[0]["output"].as_str().unwrap().to_owned()
}

/// dexdump prints strings raw, newlines and MUTF-8 included, so only plain ones are compared.
fn is_same_instruction(ours: &str, theirs: &str) -> bool {
    let is_odd_string = ours.contains("const-string")
        && !ours.bytes().all(|byte| (0x20..0x7f).contains(&byte) && byte != b'\\');
    ours == theirs || is_odd_string && ours.split('"').next() == theirs.split('"').next()
}

#[test]
#[ignore = "needs OATTOOL_FIRMWARE and dexdump"]
fn dump_shows_the_bytecode_that_dexdump_shows() {
    let is_small_with_one_dex = |info: &Value| {
        has_dex(info)
            && info["dex_files"][1].is_null()
            && (1..3000).contains(&info["methods"].as_u64().unwrap())
    };
    for_a_sample(SAMPLE, is_small_with_one_dex, |scratch, path, info| {
        let ours = our_listing(scratch, path);
        let theirs = dexdump_listing(scratch, &input_for_dexdump(scratch, path, info));
        assert!(ours.keys().eq(theirs.keys()), "{path}");
        for (class, instructions) in &ours {
            assert_eq!(instructions.len(), theirs[class].len(), "{path}: {class}");
            for (ours, theirs) in instructions.iter().zip(&theirs[class]) {
                assert!(is_same_instruction(ours, theirs), "{path}: {class}: {ours} / {theirs}");
            }
        }
        ours.values().map(Vec::len).sum()
    });
}

#[test]
#[ignore = "needs OATTOOL_FIRMWARE"]
fn dump_runs_through_a_whole_file_of_each_firmware() {
    for_a_sample(
        1,
        |info| info["compiled_methods"].as_u64() > Some(200),
        |scratch, path, _| {
            let output = scratch
                .command(oattool())
                .args(["dump", path])
                .stdout(Stdio::null())
                .output()
                .unwrap();
            assert!(
                output.status.success()
                    && !String::from_utf8_lossy(&output.stderr).contains("method "),
                "{path}: {output:?}"
            );
            1
        },
    );
}

/// How many positions an app has, and those whose DEX pc is not the start of an instruction.
fn count_positions(app: &App<'_>) -> (usize, Vec<String>) {
    let (mut count, mut methods, mut strays) = (0, 0, Vec::new());
    for method in app.methods().unwrap() {
        let bytecode = method.definition().unwrap().code().unwrap();
        let (Some(code), Some(bytecode)) = (method.code().unwrap(), bytecode) else { continue };
        let pcs: Vec<u32> =
            bytecode.instructions(Dialect::default()).map(|one| one.unwrap().pc()).collect();
        methods += usize::from(code.size() > 0);
        for position in code.positions().unwrap() {
            assert!(position.native_pc() <= code.size(), "{}: {position:?}", method.id());
            if !pcs.contains(&position.dex_pc()) {
                strays.push(format!("{}: {position:?}", method.id()));
            }
            count += 1;
        }
    }
    assert!(count >= methods / 4);
    (count, strays)
}

/// A table that is decoded wrongly gives positions outside the code or between instructions.
#[test]
#[ignore = "needs OATTOOL_FIRMWARE"]
fn positions_lie_in_the_code_and_on_dex_instructions() {
    let has_one_dex =
        |info: &Value| has_code(info) && has_dex(info) && info["dex_files"][1].is_null();
    for_a_sample(SAMPLE, has_one_dex, |_, path, info| {
        let [vdex, apk] = ["vdex", "apk"].map(|kind| companion(info, kind).map(load));
        let bytes = load(path);
        let mut app = App::parse(&bytes).unwrap();
        vdex.iter().for_each(|vdex| app.offer_vdex("vdex", vdex));
        apk.iter().for_each(|apk| app.add_archive("apk", apk).unwrap());

        let (count, strays) = count_positions(&app);
        // Android 6 records an inlined method's load of a string under that method's own pc.
        let most_strays = if info["version"] == 64 { count / 1000 } else { 0 };
        assert!(strays.len() <= most_strays, "{path}: of {count}: {strays:?}");
        if !strays.is_empty() {
            println!("{path}: between instructions: {strays:?}");
        }
        count
    });
}
