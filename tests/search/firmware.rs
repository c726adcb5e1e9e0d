//! Real firmware, against unzip, dexdump, baksmali and the boot files' own trampolines.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use oattool_firmware::Firmware;
use test_support::real;
use test_support::scratch::{Scratch, oattool};

const CALLEE: &str = "Landroid/text/TextUtils;->isEmpty(Ljava/lang/CharSequence;)Z";
const STRING: &str = "package";

fn files_under(folder: &Path, extensions: &[&str]) -> Vec<String> {
    let all = walkdir::WalkDir::new(folder).into_iter().flatten().map(|it| it.into_path());
    all.filter(|path| path.extension().is_some_and(|own| extensions.iter().any(|it| own == *it)))
        .map(|path| path.to_str().unwrap().to_owned())
        .collect()
}

fn classes_by_dexdump(scratch: &Scratch, files: &[String]) -> BTreeSet<String> {
    let mut classes = BTreeSet::new();
    for file in files {
        let printed = scratch.program("dexdump", &["-i", "-j", file]).stdout;
        let names = printed.lines().filter_map(|it| it.strip_prefix("  Class descriptor  : '"));
        classes.extend(names.map(|name| name.trim_end_matches('\'').to_owned()));
    }
    classes
}

/// The methods that load [`STRING`], and those that call [`CALLEE`].
fn users_by_baksmali(scratch: &Scratch, files: &[String]) -> [BTreeSet<String>; 2] {
    let mut users = [BTreeSet::new(), BTreeSet::new()];
    for file in files {
        scratch
            .program("baksmali", &["d", "--debug-info", "false", "-o", "smali", file])
            .succeeded();
        for name in scratch.files("smali") {
            let (text, mut class, mut method) = (scratch.text(&format!("smali/{name}")), "", "");
            for line in text.lines().map(str::trim) {
                let last = line.rsplit(' ').next().unwrap();
                let is_load =
                    line.starts_with("const-string") && line.ends_with(&format!(", \"{STRING}\""));
                match line.split(' ').next() {
                    Some(".class") => class = last,
                    Some(".method") => method = last,
                    _ if is_load || line.starts_with("invoke-") && last == CALLEE => {
                        users[usize::from(!is_load)].insert(format!("{class}->{method}"));
                    }
                    _ => {}
                }
            }
        }
        let _ = std::fs::remove_dir_all(scratch.path("smali"));
    }
    users
}

#[test]
#[ignore = "needs OATTOOL_FIRMWARE, dexdump and baksmali"]
fn all_code_and_find_agree_with_dexdump_and_baksmali() {
    let mut compared = 0;
    for folder in real::sample(&real::folders(), 3) {
        let (scratch, root) = (Scratch::with(&[]), folder.to_str().unwrap());
        scratch.extract(&["--all", root]);
        let extracted = files_under(&scratch.path("out"), &["dex"]);
        let classes = classes_by_dexdump(&scratch, &extracted);
        let archived = classes_by_dexdump(&scratch, &files_under(folder, &["apk", "jar"]));
        assert_eq!(archived.difference(&classes).next(), None, "{root}");

        let [loaders, callers] = users_by_baksmali(&scratch, &extracted);
        for (flag, wanted, theirs) in [
            ("--class", "*", &classes),
            ("--string", STRING, &loaders),
            ("--callers", CALLEE, &callers),
        ] {
            let hits = scratch.program(oattool(), &["find", root, flag, wanted, "--json"]).lines();
            let ours: BTreeSet<_> =
                hits.iter().filter_map(|it| it["name"].as_str()).map(String::from).collect();
            assert_eq!(ours.symmetric_difference(theirs).next(), None, "{root} {flag}");
            println!("{root} {flag}: {} alike", ours.len());
            compared += ours.len();
        }
    }
    assert!(compared > 0);
}

/// The offset in the thread that a trampoline of `trampoline_compiler.cc` jumps through.
fn offset_of_jump(code: &[u8]) -> u32 {
    let word = |at: usize| u32::from_le_bytes(code[at..at + 4].try_into().unwrap());
    match code {
        [0x64, 0xff, 0x25, ..] => word(3),
        [0x65, 0xff, 0x24, 0x25, ..] => word(4),
        [0xd9, 0xf8, ..] => word(0) >> 16 & 0xfff,
        [_, _, 0x99, 0xe5, ..] => word(0) & 0xfff,
        [_, _, _, 0xf9, ..] => (word(0) >> 10 & 0xfff) * 8,
        _ => panic!("no trampoline: {:02x?}", &code[..8]),
    }
}

#[test]
#[ignore = "needs OATTOOL_FIRMWARE"]
fn the_trampolines_of_boot_files_lead_to_the_entry_points_of_their_names() {
    let entry_points = BTreeMap::from([
        ("generic-jni", "pQuickGenericJniTrampoline"),
        ("imt-conflict", "pQuickImtConflictTrampoline"),
        ("resolution", "pQuickResolutionTrampoline"),
        ("to-interpreter", "pQuickToInterpreterBridge"),
    ]);
    let mut checked = BTreeSet::new();
    for firmware in real::folders().iter().map(|folder| Firmware::open(folder).unwrap()) {
        for path in
            firmware.apps().unwrap().iter().filter(|it| it.to_string_lossy().contains("boot"))
        {
            let Ok(app) = firmware.app(path) else { continue };
            let oat = app.view().oat();
            for (name, offset) in oat.trampolines() {
                let Some(&expected) = entry_points.get(name) else { continue };
                let start = oat
                    .offset_at(oat.address_of(oattool_reader::OatOffset::new(offset as usize & !1)))
                    .unwrap()
                    - oat.text_range().start;
                let slot = oat.thread_slot(offset_of_jump(&oat.text()[start..]));
                assert_eq!(slot.as_deref(), Some(expected), "{}", path.display());
                checked.insert(format!("{:03} {}", oat.version(), oat.isa()));
            }
        }
    }
    println!("{checked:?}");
    assert!(!checked.is_empty());
}
