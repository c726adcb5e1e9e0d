//! Commands give the exit status and the JSON that they gave when they were released.

use serde_json::{Value, json};
use test_support::scratch::Scratch;

/// Fields with a sentence for people, whose wording may change.
const SENTENCES: [&str; 7] =
    ["detail", "error", "reason", "warnings", "subject", "before", "after"];

/// Whether a program that read `old` can read `new`. Objects may gain fields, lists of objects may
/// gain members, and what was unknown may have become known.
fn keeps(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (_, Value::Null) => true,
        (Value::Object(new), Value::Object(old)) => old.iter().all(|(name, old)| {
            new.get(name).is_some_and(|new| SENTENCES.contains(&&**name) || keeps(new, old))
        }),
        (Value::Array(new), Value::Array(old)) if old.first().is_some_and(Value::is_object) => {
            old.iter().all(|old| new.iter().any(|new| keeps(new, old)))
        }
        _ => new == old,
    }
}

#[test]
fn each_released_command_gives_what_it_gave() {
    let scratch = Scratch::with_fixture_folder("");
    for line in include_str!("commands.jsonl").lines() {
        let case: Value = serde_json::from_str(line).unwrap();
        let command = case["command"].as_str().unwrap();
        let run = scratch.run(&format!("{command} --json"));
        assert_eq!(json!(run.code), case["exit"], "{command}: {run:?}");
        // Paths are printed as the system writes them.
        let lines = run.stdout.replace("\\\\", "/");
        let lines: Value = lines.lines().map(|line| line.parse::<Value>().unwrap()).collect();
        assert!(keeps(&lines, &case["lines"]), "{command}:\n{lines}\nwas\n{}", case["lines"]);
    }
}

#[test]
fn a_lost_or_changed_field_is_noticed() {
    let old = json!([{ "size": 1, "detail": "so" }]);
    assert!(keeps(&json!([{ "size": 1, "detail": "thus", "more": 2 }, {}]), &old));
    assert!(!keeps(&json!([{ "size": 1 }]), &old));
    assert!(!keeps(&json!([{ "size": "1", "detail": "so" }]), &old));
}
