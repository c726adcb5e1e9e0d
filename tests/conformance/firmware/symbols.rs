//! `symbolize` against the symbols that the compiler left in real files.

use oattool_reader::Compression;
use object::read::{Object, ObjectSection, ObjectSymbol};
use serde_json::Value;
use test_support::scratch::Scratch;

use super::{SAMPLE, companion, for_a_sample, has_code, load};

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
    let found = scratch.json(&[&["symbolize", path], vdex_and_apk, &addresses].concat());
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
            scratch.json(&[
                "patch",
                path,
                "-o",
                "moved.odex",
                "--set-key",
                &format!("a={}", "x".repeat(20_000)),
            ]);
            let named = ["vdex", "apk"].into_iter().filter_map(|kind| {
                Some([if kind == "apk" { "--apk" } else { "--vdex" }, companion(info, kind)?])
            });
            count += compare_symbols(scratch, "moved.odex", &named.flatten().collect::<Vec<_>>());
        }
        count
    });
}
