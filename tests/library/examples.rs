//! The programs under `examples/` give the command's bytes and verdicts.

use std::path::Path;

use test_support::scratch::{Run, Scratch, apk, oattool};

/// `cargo test` builds the examples, and puts them beside the command.
fn example(scratch: &Scratch, name: &str, arguments: &[&str]) -> Run {
    let program = Path::new(oattool()).with_file_name("examples").join(name);
    scratch.program(program.to_str().unwrap(), arguments)
}

/// A stripped app, and one that is cut short.
fn firmware() -> Scratch {
    let odex = include_bytes!("../../fixtures/demo-045.odex");
    Scratch::with(&[
        ("fw/system/app/Demo/Demo.apk", &apk(&[])),
        ("fw/system/app/Demo/arm/Demo.odex", odex),
        ("fw/system/app/Cut/Cut.apk", &apk(&[])),
        ("fw/system/app/Cut/arm/Cut.odex", &odex[..5000]),
    ])
}

#[test]
fn deodex_writes_the_same_archives() {
    let scratch = firmware();
    assert_eq!(
        example(&scratch, "deodex", &["fw", "ours"]).code,
        scratch.run("deodex fw -o theirs").code
    );
    let name = "system/app/Demo/Demo.apk";
    assert_eq!([scratch.files("ours"), scratch.files("theirs")], [[name]; 2]);
    assert!(scratch.read(&format!("ours/{name}")) == scratch.read(&format!("theirs/{name}")));
}

#[test]
fn verify_gives_the_same_verdicts() {
    let scratch = firmware();
    let (ours, theirs) = (example(&scratch, "verify", &["fw"]), scratch.run("verify fw --json"));
    let mut wanted = String::new();
    for file in theirs.lines() {
        for check in file["checks"].as_array().into_iter().flatten() {
            wanted += &format!("{} {} {}\n", file["path"], check["name"], check["result"]);
        }
    }
    assert!(wanted.contains("boot"), "{wanted}");
    assert_eq!(ours.stdout.to_lowercase(), wanted.replace('"', "").to_lowercase());
    assert_eq!([ours.code, theirs.code], [1; 2]);
}

#[test]
fn edit_saves_the_same_file_and_image() {
    let scratch = Scratch::with_fixtures();
    scratch.write("demo-183.art", include_bytes!("../../fixtures/image/demo-183.art"));
    example(&scratch, "edit", &["demo-183.odex", "Demo.seven", "ours.odex"]).succeeded();
    scratch.ok("patch demo-183.odex --clear Demo.seven -o theirs.odex");
    for extension in ["odex", "art"] {
        let [ours, theirs, old] =
            ["ours", "theirs", "demo-183"].map(|it| scratch.read(&format!("{it}.{extension}")));
        assert!(ours == theirs && ours != old, "{extension}");
    }
}
