//! The real ART loader, and what oattool must agree with it on.

use std::sync::LazyLock;

use test_support::scratch::{Run, Scratch, oattool};

static ART_LOAD: LazyLock<String> = LazyLock::new(|| {
    let scratch = Scratch::with(&[]);
    let program = format!("{}/art_load", env!("CARGO_TARGET_TMPDIR"));
    // libart does not name the libraries that it needs, but dexlist does.
    let needed = scratch.program("ldd", &["/usr/bin/dexlist"]).succeeded().stdout;
    let libraries: Vec<&str> = needed
        .split_whitespace()
        .filter(|word| word.starts_with('/') && !word.contains("/7z") && !word.contains("/libc."))
        .collect();
    let flags = "-Wl,--no-as-needed,-rpath,/usr/lib/x86_64-linux-gnu/android";
    let (source, unique) = (
        concat!(env!("CARGO_MANIFEST_DIR"), "/tests/conformance/art_load.cc"),
        format!("{program}.{}", std::process::id()),
    );
    scratch
        .program(
            "g++",
            &[&["-std=c++17", "-O1", source, "-o", &unique, flags], &libraries[..]].concat(),
        )
        .succeeded();
    std::fs::rename(unique, &program).unwrap();
    program
});

pub(crate) fn art_load(scratch: &Scratch, arguments: &[&str]) -> Run {
    scratch.program(&ART_LOAD, arguments)
}

/// Asserts that `listing`, from `art_load list`, has the compiled methods that oattool lists, and
/// gives their number.
#[track_caller]
pub(crate) fn assert_same_methods(scratch: &Scratch, file: &str, listing: &Run) -> usize {
    let ours =
        scratch.program(oattool(), &["list", file, "--methods", "--json"]).succeeded().lines();
    let compiled = ours.iter().filter(|line| !line["code_offset"].is_null());
    let ours: Vec<String> = compiled
        .map(|line| {
            format!(
                "method {} {} {}",
                line["id"].as_str().unwrap(),
                line["code_offset"],
                line["code_size"]
            )
        })
        .collect();
    assert!(listing.stdout.lines().filter(|line| line.starts_with("method")).eq(&ours), "{file}");
    ours.len()
}
