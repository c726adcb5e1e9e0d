//! Imports go one way, between crates and within them, and each crate keeps to its job.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// The source of each crate, and the crates that it may import.
const CRATES: [(&str, &[&str]); 7] = [
    ("dex/src", &[]),
    ("rom/src", &[]),
    ("reader/src", &["dex", "rom"]),
    ("writer/src", &["dex", "reader"]),
    ("firmware/src", &["dex", "rom", "reader", "writer"]),
    ("cli", &["dex", "reader", "writer", "firmware"]),
    ("python/src", &["reader", "firmware"]),
];

/// For each module, the modules beside it that it imports.
type Imports = BTreeMap<String, BTreeSet<String>>;

/// The code of a file, without comments and unit tests.
fn code_of(path: &Path) -> String {
    let text = fs::read_to_string(path).unwrap();
    let code = text.split("#[cfg(test)]").next().unwrap();
    code.lines().filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
}

/// The name after each `prefix` in `code`, or each name in the braces there.
fn names_after(code: &str, prefix: &str) -> Vec<String> {
    let first_word = |text: &str| {
        text.trim_start().chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect()
    };
    let mut names = Vec::new();
    for (at, _) in code.match_indices(prefix).filter(|(at, _)| !code[..*at].ends_with("::")) {
        let rest = &code[at + prefix.len()..];
        match rest.strip_prefix('{') {
            Some(list) => names.extend(list.split(';').next().unwrap().split(',').map(first_word)),
            None => names.push(first_word(rest)),
        }
    }
    names
}

/// The imports between the modules of `folder`, which is the module `module` of its crate.
fn imports_within(folder: &Path, module: &str) -> Imports {
    let mut imports = Imports::new();
    for entry in walkdir::WalkDir::new(folder).min_depth(1) {
        let entry = entry.unwrap();
        let relative = entry.path().strip_prefix(folder).unwrap().with_extension("");
        let owner = relative.iter().next().unwrap().to_str().unwrap().to_owned();
        if entry.file_type().is_dir() || ["mod", "lib", "main"].contains(&&*owner) {
            continue;
        }
        let code = code_of(entry.path());
        let steps_up = entry.depth() - usize::from(relative.ends_with("mod"));
        let mut names = names_after(&code, &format!("{module}::"));
        names.extend(names_after(&code, &"super::".repeat(steps_up)));
        names.retain(|name| *name != owner);
        imports.entry(owner).or_default().extend(names);
    }
    imports
}

/// The modules that are left when those that import none of the rest are taken away, again and again.
fn in_cycles(mut imports: Imports) -> Vec<String> {
    loop {
        let left: BTreeSet<String> = imports.keys().cloned().collect();
        imports.retain(|_, imported| !imported.is_disjoint(&left));
        if imports.len() == left.len() {
            return imports.into_keys().collect();
        }
    }
}

#[test]
fn the_modules_of_each_folder_are_layers() {
    let (mut cycles, mut import_count) = (Vec::new(), 0);
    for root in CRATES.map(|(folder, _)| folder) {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join(root);
        for entry in walkdir::WalkDir::new(&root).into_iter().map(Result::unwrap) {
            if !entry.file_type().is_dir() {
                continue;
            }
            let parts = entry.path().strip_prefix(&root).unwrap().iter();
            let module =
                parts.fold("crate".to_owned(), |path, part| format!("{path}::{}", part.display()));
            let imports = imports_within(entry.path(), &module);
            import_count +=
                imports.values().flatten().filter(|name| imports.contains_key(*name)).count();
            let stuck = in_cycles(imports);
            if !stuck.is_empty() {
                cycles.push(format!("{}: {stuck:?}", entry.path().display()));
            }
        }
    }
    assert!(import_count > 100, "only {import_count} imports were recognised");
    assert!(cycles.is_empty(), "these modules are in a cycle, or above one: {cycles:#?}");
}

#[test]
fn a_cycle_is_noticed() {
    let module =
        |name: &str, code| (name.to_owned(), names_after(code, "super::").into_iter().collect());
    let imports = Imports::from([
        module("a", "use super::b::B;"),
        module("b", "use super::{c, a::A};"),
        module("c", "use super::super::a;"),
    ]);
    assert_eq!(in_cycles(imports), ["a", "b"]);
}

/// The path and the code of each file in `folder`.
fn sources(folder: &str) -> Vec<(String, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let paths =
        walkdir::WalkDir::new(root.join(folder)).into_iter().map(|it| it.unwrap().into_path());
    let name = |path: &Path| path.strip_prefix(root).unwrap().to_string_lossy().replace('\\', "/");
    paths.filter(|path| path.is_file()).map(|path| (name(&path), code_of(&path))).collect()
}

/// Each use of one of these `words` in `folder`.
fn uses(folder: &str, words: &[&str]) -> Vec<String> {
    let mut found = Vec::new();
    for (path, code) in sources(folder) {
        found.extend(
            words.iter().filter(|word| code.contains(*word)).map(|word| format!("{path}: {word}")),
        );
    }
    found
}

#[test]
fn a_crate_imports_only_those_below_it() {
    for (folder, below) in CRATES {
        let all = ["dex", "rom", "reader", "writer", "firmware"].into_iter();
        for name in all.filter(|name| !below.contains(name)) {
            assert_eq!(uses(folder, &[&format!("oattool_{name}::")]), [""; 0]);
        }
    }
}

#[test]
fn only_the_rom_crate_searches_the_file_system() {
    let searching = ["read_dir", "WalkDir", "Mmap", "fs::read", "is_dir()", ".exists()"];
    assert!(!uses("rom/src", &searching).is_empty());
    for folder in ["dex/src", "reader/src", "writer/src", "firmware/src", "cli", "python/src"] {
        assert_eq!(uses(folder, &searching), [""; 0]);
    }
    for folder in ["dex/src", "reader/src", "writer/src", "cli", "python/src"] {
        // The man pages are the command's own.
        let found = uses(folder, &["fs::", "canonicalize", "metadata("]);
        assert_eq!(found.iter().find(|it| !it.starts_with("cli/commands/manual.rs")), None);
    }
    assert_eq!(uses("reader/src", &["Rom::", "::Rom"]), [""; 0]);
}

#[test]
fn no_library_prints_exits_or_names_a_flag() {
    let of_a_command = ["println!", "stdout()", "stderr()", "process::exit", "clap", " --", "`--"];
    assert!(!uses("cli", &of_a_command).is_empty());
    for (folder, _) in CRATES.iter().filter(|(folder, _)| *folder != "cli") {
        // It tells of another program's flag.
        let found = uses(folder, &of_a_command).into_iter().filter(|it| !it.contains("refusal.rs"));
        assert_eq!(found.collect::<Vec<_>>(), [""; 0]);
    }
}
