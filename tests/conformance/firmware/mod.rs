//! Real files. `OATTOOL_FIRMWARE` names a folder that has a folder for each firmware.

mod bytecode;
mod rebuild;
mod symbols;

use std::path::Path;

use oattool_reader::{Apex, Compression};
use serde_json::Value;
use test_support::real::{folders, sample};
use test_support::scratch::Scratch;

const SAMPLE: usize = 4;

/// Runs `check` on up to `most` files of each firmware whose `info` is `wanted`. It gives the number
/// of things that it compared.
fn for_a_sample(
    most: usize,
    wanted: fn(&Value) -> bool,
    check: impl Fn(&Scratch, &str, &Value) -> usize,
) {
    let (mut files, mut things) = (0, 0);
    for folder in folders() {
        let mut all = Scratch::with(&[]).readable_files(&folder);
        all.retain(wanted);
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

/// The contents of a file as `info` names it: it may be compressed, or lie in an APEX package.
fn load(path: impl AsRef<Path>) -> Vec<u8> {
    if let Some((package, file)) = path.as_ref().to_str().unwrap().split_once("!/") {
        return Apex::parse(&load(package)).unwrap().read(&format!("/{file}")).unwrap();
    }
    let bytes = std::fs::read(path).unwrap();
    Compression::of(&bytes).map_or(bytes.clone(), |compression| compression.unpack(&bytes).unwrap())
}
