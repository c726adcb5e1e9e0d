//! Running `extract-dex` in a scratch folder.

use serde_json::Value;

pub use crate::scratch::Scratch;

/// Extracts one input. Gives the exit status, and each line of JSON with the DEX that it names.
pub fn extract_one(input: &[u8], options: &[&str]) -> (i32, Vec<(Value, Vec<u8>)>) {
    let scratch = Scratch::with(&[("input", input)]);
    let run = scratch.extract(&[&["input", "--json"], options].concat());
    let with_dex = |line: Value| {
        let dex = scratch.read(line["output"].as_str().expect(&run.stderr));
        (line, dex)
    };
    (run.code, run.lines().into_iter().map(with_dex).collect())
}
