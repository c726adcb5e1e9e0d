//! Real files. `OATTOOL_FIRMWARE` names a folder that has a folder for each firmware.

use std::collections::HashSet;

use serde_json::Value;
use test_support::real;
use test_support::scratch::Scratch;

#[test]
#[ignore = "needs OATTOOL_FIRMWARE"]
fn logs_of_android_5_8_and_10_name_their_methods() {
    for (name, log, method, line) in [
        (
            "045-shamu",
            include_str!("../../fixtures/logs/android5.txt"),
            "Ringer;->updateRinging(",
            163,
        ),
        (
            "131-athene",
            include_str!("../../fixtures/logs/anr-android8.txt"),
            "ScoredNetworkEvaluator$1;-><init>(",
            64,
        ),
        (
            "170-atom",
            include_str!("../../fixtures/logs/apex-names.txt"),
            "okhttp/Address;-><init>(",
            57,
        ),
    ] {
        let scratch = Scratch::with(&[("log", log.as_bytes())]);
        let frames = scratch.json(&[
            "symbolize",
            "--root",
            real::root().join(name).to_str().unwrap(),
            "log",
        ]);
        let found = &frames[0]["symbol"]["methods"][0];
        assert!(
            found["name"].as_str().unwrap().contains(method) && found["line"] == line,
            "{found}"
        );
    }
}

fn items<'v>(value: &'v Value, field: &str) -> &'v [Value] {
    value[field].as_array().unwrap()
}

/// The maps are decoded without the bytecode, so the two can judge each other.
#[test]
#[ignore = "needs OATTOOL_FIRMWARE"]
fn inlined_methods_and_slots_are_those_that_the_bytecode_names() {
    let (scratch, mut calls, mut strings) = (Scratch::with(&[]), 0, 0);
    for folder in real::folders() {
        let files = scratch.readable_files(&folder);
        let is_fit = |info: &&Value| {
            info["compiled_methods"].as_u64().is_some_and(|count| (300..3000).contains(&count))
                && !info["methods"].is_null()
                && info["is_boot"] == false
        };
        let Some(file) = files.iter().find(is_fit) else { continue };
        let methods = scratch.json(&["dump", file["path"].as_str().unwrap()]);
        let bytecode = methods.iter().flat_map(|method| items(method, "bytecode"));
        let loaded_strings: HashSet<&str> = bytecode
            .filter_map(|line| Some(line["text"].as_str()?.rsplit_once("string@")?.1))
            .collect();
        for method in &methods {
            for safepoint in items(method, "safepoints") {
                let Some(inlined) = safepoint["inlined"][0]["name"].as_str() else { continue };
                let (name, signature) =
                    inlined.split_once("->").unwrap().1.split_once('(').unwrap();
                let call =
                    items(method, "bytecode").iter().find(|line| line["pc"] == safepoint["dex_pc"]);
                let call = call.unwrap()["text"].as_str().unwrap();
                assert!(
                    call.contains(&format!(".{name}:({signature}")),
                    "{}: {call}",
                    method["name"]
                );
                calls += 1;
            }
            for slot in items(method, "native").iter().map(|line| &line["slot"]) {
                if slot["kind"] == "string" {
                    let index = format!("{:04x}", slot["index"].as_u64().unwrap());
                    assert!(loaded_strings.contains(&*index), "{slot}");
                    strings += 1;
                }
            }
        }
    }
    println!("{calls} inlined calls, {strings} strings");
    assert!(calls > 0 && strings > 0);
}
