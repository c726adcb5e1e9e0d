//! Real files. `OATTOOL_FIRMWARE` names a folder that has a folder for each firmware.

use std::path::Path;
use std::process::Stdio;

use oattool_dex::Dex;
use oattool_reader::{Compression, Oat};
use object::read::{Object, ObjectSection, ObjectSymbol};
use serde_json::Value;

use crate::judges::{art_load, assert_same_methods};
use crate::real::{folders, root, sample};
use crate::scratch::{OATTOOL, Scratch};
use crate::synthetic;

const SAMPLE: usize = 4;

fn json(scratch: &Scratch, arguments: &[&str]) -> Vec<Value> {
    scratch.program(OATTOOL, &[arguments, &["--json"]].concat()).succeeded().lines()
}

/// Runs `check` on up to `most` files of each firmware whose `info` is `wanted`. It gives the number
/// of things that it compared.
fn for_a_sample(
    most: usize,
    wanted: fn(&Value) -> bool,
    check: impl Fn(&Scratch, &str, &Value) -> usize,
) {
    let (mut files, mut things) = (0, 0);
    for folder in folders() {
        let all = Scratch::with(&[])
            .program(OATTOOL, &["info", folder.to_str().unwrap(), "--json"])
            .lines();
        let all: Vec<&Value> =
            all.iter().filter(|info| info["error"].is_null() && wanted(info)).collect();
        let counts: Vec<usize> = sample(&all, most)
            .map(|info| check(&Scratch::with(&[]), info["path"].as_str().unwrap(), info))
            .filter(|&count| count > 0)
            .collect();
        (files, things) = (files + counts.len(), things + counts.iter().sum::<usize>());
    }
    println!("{things} compared in {files} files");
    assert_ne!(things, 0, "the firmware has nothing for this check");
}

fn has_code(info: &Value) -> bool {
    info["compiled_methods"].as_u64() > Some(20)
}

fn has_dex(info: &Value) -> bool {
    !info["methods"].is_null()
}

fn companion<'a>(info: &'a Value, kind: &str) -> Option<&'a str> {
    info["companions"]
        .as_array()?
        .iter()
        .find(|found| found["kind"] == kind && found["matches"] == true)?["path"]
        .as_str()
}

fn load(path: impl AsRef<Path>) -> Vec<u8> {
    let bytes = std::fs::read(path).unwrap();
    Compression::of(&bytes).map_or(bytes.clone(), |compression| compression.unpack(&bytes).unwrap())
}

#[test]
#[ignore = "needs OATTOOL_FIRMWARE"]
fn every_file_round_trips_and_verifies() {
    let scratch = Scratch::with(&[]);
    let rebuilt = json(&scratch, &["roundtrip", root().to_str().unwrap()]);
    assert!(rebuilt.iter().all(|line| line["identical"] == true));
    let mut recomputed = 0;
    for line in json(&scratch, &["verify", root().to_str().unwrap()]) {
        let checksum = line["checks"]
            .as_array()
            .unwrap()
            .iter()
            .find(|check| check["name"] == "checksum")
            .unwrap();
        if checksum["result"] == "ok" {
            recomputed += 1;
        } else {
            let bytes = load(line["path"].as_str().unwrap());
            assert_ne!(
                object::File::parse(&*bytes)
                    .unwrap()
                    .section_by_name(".oat_patches")
                    .unwrap()
                    .size(),
                0,
                "{line}"
            );
        }
    }
    println!("{} identical, {recomputed} checksums recomputed", rebuilt.len());
}

#[test]
#[ignore = "needs OATTOOL_FIRMWARE"]
fn unpacked_files_build_the_same_bytes() {
    for_a_sample(
        SAMPLE,
        |_| true,
        |scratch, path, info| {
            json(scratch, &["unpack", path, "-o", "parts"]);
            scratch.ok("build parts/oat.toml -o a.odex");
            assert!(scratch.read("a.odex") == load(path), "{path}");
            assert!(
                companion(info, "vdex").is_none_or(|vdex| scratch.read("a.vdex") == load(vdex)),
                "{path}"
            );
            1
        },
    );
}

#[test]
#[ignore = "needs OATTOOL_FIRMWARE, g++ and dexlist"]
fn art_lists_the_same_methods_in_every_file_of_183() {
    for_a_sample(
        usize::MAX,
        |info| info["version"] == 183,
        |scratch, path, info| {
            let apk = companion(info, "apk").filter(|_| info["dex_files"][0]["stored_in"] == "apk");
            // ART wants the VDEX beside the file, and dumps keep a link there as text.
            scratch.write("a.odex", load(path));
            companion(info, "vdex").iter().for_each(|vdex| scratch.write("a.vdex", load(vdex)));
            let listing = art_load(scratch, &[&["list", "a.odex"], apk.as_slice()].concat());
            if listing.code == 0 { assert_same_methods(scratch, path, &listing).max(1) } else { 0 }
        },
    );
}

#[test]
#[ignore = "needs OATTOOL_FIRMWARE"]
fn the_other_dex_files_survive_a_replacement() {
    let is_multidex_app = |info: &Value| {
        info["is_boot"] == false
            && info["dex_files"][1]["stored_in"].as_str().is_some_and(|place| place != "apk")
            && has_dex(info)
    };
    for_a_sample(SAMPLE, is_multidex_app, |scratch, path, info| {
        scratch.write("new.dex", synthetic::dex("a", &[3, 0, 40], 9));
        let extracted = |file: &str| {
            let lines = scratch.extract(&[file, "--json", "--overwrite"]).succeeded().lines();
            lines
                .iter()
                .map(|line| scratch.read(line["output"].as_str().unwrap()))
                .collect::<Vec<_>>()
        };
        let original = extracted(path);
        for index in [0, original.len() - 1] {
            json(
                scratch,
                &[
                    "patch",
                    path,
                    "-o",
                    "a.odex",
                    "--overwrite",
                    "--replace-dex",
                    &format!("{index}=new.dex"),
                ],
            );
            scratch.ok("verify a.odex");
            let mut expected = original.clone();
            expected[index] = scratch.read("new.dex");
            assert!(extracted("a.odex") == expected, "{path}");
            if info["version"] == 183 {
                art_load(scratch, &["list", "a.odex"]).succeeded();
            }
        }
        2
    });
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
        match companion(info, "apk").filter(|_| {
            info["dex_files"][0]["stored_in"] == "apk"
                || info["version"].as_u64() > Some(88) && companion(info, "vdex").is_none()
        }) {
            Some(apk) => scratch.write("a.apk", load(apk)),
            None => scratch.write(
                "a.dex",
                scratch.read(
                    json(scratch, &["extract-dex", path, "-o", "out"])[0]["output"]
                        .as_str()
                        .unwrap(),
                ),
            ),
        }
        let input = if scratch.path("a.apk").exists() { "a.apk" } else { "a.dex" };
        let listing = scratch.program("dexdump", &["-d", "-j", input]).succeeded().stdout;
        let is_instruction = |text: &&str| {
            text.get(4..6) == Some(": ")
                && text.bytes().take(4).all(|byte| byte.is_ascii_hexdigit())
        };
        let theirs: Vec<&str> = listing
            .split('\n')
            .filter_map(|line| line.split_once('|'))
            .map(|line| line.1)
            .filter(is_instruction)
            .collect();
        let methods = json(scratch, &["dump", path]);
        let ours: Vec<&Value> =
            methods.iter().flat_map(|method| method["bytecode"].as_array().unwrap()).collect();
        assert_eq!(ours.len(), theirs.len(), "{path}");
        for (ours, theirs) in ours.iter().zip(&theirs) {
            let ours =
                format!("{:04x}: {}", ours["pc"].as_u64().unwrap(), ours["text"].as_str().unwrap());
            // dexdump prints strings raw, newlines and MUTF-8 included.
            let is_odd_string = ours.contains("const-string")
                && !ours.bytes().all(|byte| (0x20..0x7f).contains(&byte) && byte != b'\\');
            assert!(
                ours == *theirs
                    || is_odd_string && ours.split('"').next() == theirs.split('"').next(),
                "{path}: {ours} / {theirs}"
            );
        }
        ours.len()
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
                .command(OATTOOL)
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

/// A table that is decoded wrongly gives positions outside the code or between instructions.
#[test]
#[ignore = "needs OATTOOL_FIRMWARE"]
fn positions_lie_in_the_code_and_on_dex_instructions() {
    for_a_sample(
        SAMPLE,
        |info| has_code(info) && has_dex(info) && info["dex_files"][1].is_null(),
        |_, path, info| {
            let (bytes, vdex, apk) =
                (load(path), companion(info, "vdex").map(load), companion(info, "apk").map(load));
            let (oat, vdex) = (
                Oat::parse(&bytes).unwrap(),
                vdex.as_ref().map(|vdex| oattool_reader::Vdex::parse(vdex).unwrap()),
            );
            let from_apk = apk
                .as_ref()
                .map(|apk| oattool_reader::Archive::parse(apk).unwrap())
                .map(|apk| apk.read(&apk.dex_files()[0]).unwrap());
            let dex = oat
                .dex(0, vdex.as_ref())
                .unwrap()
                .unwrap_or_else(|| Dex::parse(from_apk.as_ref().unwrap()).unwrap());
            let names = oattool_reader::Names::new([Some(dex)]);
            let (mut count, mut methods) = (0, 0);
            for (id, entry) in oat.entries() {
                let (code, Some(bytecode)) =
                    (oat.code(&entry).unwrap(), names.method(id).unwrap().code().unwrap())
                else {
                    continue;
                };
                let pcs: Vec<u32> = bytecode
                    .instructions(Default::default())
                    .map(|instruction| instruction.unwrap().pc())
                    .collect();
                methods += usize::from(code.size() > 0);
                for position in code.positions().unwrap() {
                    assert!(
                        position.native_pc() <= code.size() && pcs.contains(&position.dex_pc()),
                        "{path} {id}: {position:?}"
                    );
                    count += 1;
                }
            }
            assert!(count >= methods / 4, "{path}");
            count
        },
    );
}

/// Asserts that each function in .gnu_debugdata is a method or trampoline of that name and place.
fn compare_symbols(scratch: &Scratch, path: &str, vdex_and_apk: &[&str]) -> usize {
    let bytes = load(scratch.path(path));
    let inner = Compression::Xz
        .unpack(
            object::File::parse(&*bytes)
                .unwrap()
                .section_by_name(".gnu_debugdata")
                .unwrap()
                .data()
                .unwrap(),
        )
        .unwrap();
    let inner = object::File::parse(&*inner).unwrap();
    let text = inner.section_by_name(".text").unwrap().index();
    let functions: Vec<_> = inner
        .symbols()
        .filter(|symbol| symbol.section_index() == Some(text) && symbol.size() > 2)
        .collect();
    let functions: Vec<_> =
        functions.iter().step_by(functions.len().div_ceil(500).max(1)).collect();
    // The first and the last instruction of each.
    let ends = functions
        .iter()
        .flat_map(|symbol| [symbol.address(), (symbol.address() & !1) + symbol.size() - 2]);
    let addresses: Vec<String> = ends.map(|address| address.to_string()).collect();
    let addresses: Vec<&str> = addresses.iter().map(String::as_str).collect();
    let found = json(scratch, &[&["symbolize", path], vdex_and_apk, &addresses].concat());
    for (symbol, [first, last]) in functions.iter().zip(found.as_chunks().0) {
        let (name, kind) = (symbol.name().unwrap(), first["kind"].as_str().unwrap());
        // For shared code, later releases name only what its methods have in common.
        let stem = name
            .strip_prefix("[DEDUPED] ")
            .filter(|name| name.contains('?'))
            .and_then(|name| name.split('?').next());
        let java_name = |method: &Value| {
            let (class, rest) = method["name"].as_str()?.split_once(";->")?;
            Some(format!("{}.{}", class[1..].replace('/', "."), rest.split('(').next()?))
        };
        let is_named = |method: &Value| {
            java_name(method).is_none_or(|ours| {
                name.contains(&ours) || stem.is_some_and(|stem| ours.starts_with(stem))
            })
        };
        // These stand for code whose methods have no part of their names in common.
        let is_nameless =
            name == "art_jni_trampoline" || name == "[DEDUPED]" && !first["methods"][1].is_null();
        let is_named = |method: &Value| is_nameless || is_named(method);
        let agrees = match kind {
            "method" => {
                first["offset"] == 0
                    && last["offset"] == symbol.size() - 2
                    && first["methods"].as_array().unwrap().iter().any(is_named)
            }
            "trampoline" => {
                first["offset"] == 0
                    && (name.contains("Trampoline")
                        || name.contains("Bridge")
                        || name.contains("Lookup"))
            }
            _ => kind == "thunk" && name.contains("Thunk"),
        };
        assert!(agrees, "{path}: {name}: {first} {last}");
    }
    functions.len()
}

#[test]
#[ignore = "needs OATTOOL_FIRMWARE"]
fn symbolize_agrees_with_the_files_own_symbols_also_after_a_move() {
    let has_symbols = |info: &Value| {
        has_code(info)
            && info["regions"]
                .as_array()
                .unwrap()
                .iter()
                .any(|region| region["name"] == ".gnu_debugdata")
    };
    for_a_sample(SAMPLE, has_symbols, |scratch, path, info| {
        let mut count = compare_symbols(scratch, path, &[]);
        if info["is_boot"] == false {
            json(
                scratch,
                &[
                    "patch",
                    path,
                    "-o",
                    "moved.odex",
                    "--set-key",
                    &format!("a={}", "x".repeat(20_000)),
                ],
            );
            let named = ["vdex", "apk"].into_iter().filter_map(|kind| {
                Some([if kind == "apk" { "--apk" } else { "--vdex" }, companion(info, kind)?])
            });
            count += compare_symbols(scratch, "moved.odex", &named.flatten().collect::<Vec<_>>());
        }
        count
    });
}
