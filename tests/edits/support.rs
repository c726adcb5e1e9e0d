//! What the tests of this folder share.

use std::path::Path;

use serde_json::Value;
use test_support::scratch::Scratch;

/// The files of `fixtures/` and of `fixtures/edits/`, side by side.
pub(crate) fn scratch() -> Scratch {
    let scratch = Scratch::with_fixtures();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/edits");
    for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
        if entry.path().is_file() {
            scratch
                .write(entry.file_name().to_str().unwrap(), std::fs::read(entry.path()).unwrap());
        }
    }
    scratch
}

pub(crate) fn info(scratch: &Scratch, file: &str) -> Value {
    scratch.ok(&format!("info {file} --json")).lines().remove(0)
}

/// The warnings of a `patch` or `build` that succeeds, one to a line.
#[track_caller]
pub(crate) fn warnings(scratch: &Scratch, line: &str) -> String {
    let printed = scratch.ok(&format!("{line} --json")).lines().remove(0);
    let all = printed["warnings"].as_array().unwrap().iter();
    // All new code gets that one.
    let all = all.map(|warning| warning.as_str().unwrap()).filter(|it| !it.starts_with("the JIT"));
    all.collect::<Vec<_>>().join("\n")
}

/// One check of `verify`: `ok`, or `failed: ` or `unchecked: ` with the detail. Empty if it was not made.
pub(crate) fn check(scratch: &Scratch, arguments: &str, name: &str) -> String {
    let printed = scratch.run(&format!("verify {arguments} --json")).lines().remove(0);
    let mut checks = printed["checks"].as_array().unwrap().iter();
    let Some(check) = checks.find(|check| check["name"] == name) else { return String::new() };
    let result = check["result"].as_str().unwrap();
    check["detail"]
        .as_str()
        .map_or_else(|| result.to_owned(), |detail| format!("{result}: {detail}"))
}

#[track_caller]
pub(crate) fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no `{part}` in: {text}");
}

pub(crate) fn word(bytes: &[u8], at: usize) -> u32 {
    u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap())
}
