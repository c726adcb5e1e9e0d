//! `extract-dex` and `dump` finding the class path in a firmware tree, or being told it.

use oattool_dex::Dex;
use oattool_reader::{Isa, Oat};
use oattool_writer::Builder;
use serde_json::Value;
use test_support::scratch::{Scratch, apk};

use crate::support::*;

const APP_ODEX: &str = "fw/system/app/App/arm/App.odex";
const BOOT_OAT: &str = "fw/system/framework/arm/boot.oat";

/// A Dalvik ODEX of `stored` that depends on `boot`, which are names and DEX files.
fn dalvik_odex(stored: &[u8], original: &[u8], boot: &[(&str, &[u8])]) -> Vec<u8> {
    let words =
        |words: &[usize]| words.iter().flat_map(|&word| (word as u32).to_le_bytes()).collect();
    let mut list: Vec<u8> = words(&[0, crc32fast::hash(original) as usize, 27, boot.len()]);
    for (name, dex) in boot {
        let path = format!("/system/framework/{name}.odex\0");
        list.extend([&words(&[path.len()]), path.as_bytes(), &dex[12..32]].concat());
    }
    let end = 40 + stored.len();
    let header = words(&[40, stored.len(), end, list.len(), end + list.len(), 0, 0, 0]);
    [b"dey\n036\0", &header[..], stored, &list].concat()
}

fn dalvik_app() -> Vec<u8> {
    dalvik_odex(dalvik(), APP, &[("core", CORE), ("framework", FRAMEWORK)])
}

fn replace(file: &mut [u8], old: &[u8], new: &[u8]) {
    let at = file.windows(old.len()).position(|window| window == old).unwrap();
    file[at..at + new.len()].copy_from_slice(new);
}

fn boot_oat(isa: Isa, framework: &[u8]) -> Vec<u8> {
    let builder = Builder::new(39, isa).and_then(|builder| {
        let builder = builder.soname("boot.oat")?.dex(CORE, "/system/framework/core-libart.jar")?;
        builder.dex(framework, "/system/framework/framework.jar")
    });
    let mut file = builder.unwrap().build().unwrap().oat().to_vec();
    // Only an app has this key.
    replace(&mut file, b"image-location", b"x");
    file
}

/// A tree with the app, as Android 5.0 compiled it against the 32-bit boot file of `FRAMEWORK`.
fn art_tree(files: &[(&str, &[u8])]) -> Scratch {
    let scratch = Scratch::with(files);
    let checksum = Oat::parse(&boot_oat(Isa::Arm, FRAMEWORK)).unwrap().checksum();
    scratch.write("app.dex", APP);
    scratch.write(
        "app.toml",
        format!(
            "version = 39\nisa = \"arm\"\n[header]\nboot_oat_checksum = {checksum}\n\
             [[dex]]\nfile = \"app.dex\"\nlocation = \"/system/app/App/App.apk\"\n"
        ),
    );
    scratch.ok("build app.toml -o app.odex");
    let mut app = scratch.read("app.odex");
    replace(&mut app, APP, ART_5_0);
    scratch.write(APP_ODEX, app);
    scratch
}

/// The JSON line of the one DEX that `arguments` give.
#[track_caller]
fn extract(scratch: &Scratch, arguments: &[&str]) -> Value {
    let lines = scratch.extract(&[arguments, &["--json", "--overwrite"]].concat()).lines();
    assert_eq!(lines.len(), 1, "{lines:?}");
    lines[0].clone()
}

#[track_caller]
fn assert_exact(scratch: &Scratch, arguments: &[&str]) {
    let line = extract(scratch, arguments);
    assert_eq!((&line["result"], &line["note"]), (&"exact".into(), &Value::Null), "{line}");
    assert!(scratch.read(line["output"].as_str().unwrap()) == APP);
}

/// Returns the note.
#[track_caller]
fn assert_lacks(scratch: &Scratch, arguments: &[&str], class: &str) -> String {
    let line = extract(scratch, arguments);
    assert_eq!(line["result"], "quickened", "{line}");
    assert!(line["missing_classes"].as_array().unwrap().contains(&class.into()), "{line}");
    Dex::parse(&scratch.read(line["output"].as_str().unwrap())).unwrap().verify().unwrap();
    let note = line["note"].as_str().unwrap();
    assert!(note.contains(class) && line["advice"] == "name-boot-files", "{line}");
    note.to_owned()
}

#[test]
fn dalvik_finds_its_dependencies_as_odex_files_and_as_jars() {
    let scratch = Scratch::with(&[
        ("fw/system/app/App.odex", &dalvik_app()),
        ("fw/system/framework/core.odex", &dalvik_odex(CORE, CORE, &[])),
        ("fw/system/framework/core.jar", &apk(&[])),
        ("fw/system/framework/framework.jar", &apk(&[FRAMEWORK])),
    ]);
    assert_exact(&scratch, &["fw/system/app/App.odex"]);
}

#[test]
fn verify_compares_a_dalvik_odex_with_its_apk_through_the_class_path() {
    let scratch = Scratch::with(&[
        ("fw/system/app/App.odex", &dalvik_app()),
        ("fw/system/app/App.apk", &apk(&[APP])),
        ("fw/system/framework/core.jar", &apk(&[CORE])),
        ("fw/system/framework/framework.jar", &apk(&[FRAMEWORK])),
    ]);
    let checks = scratch.run("verify fw --json").lines().remove(0)["checks"].clone();
    assert!(checks[3]["name"] == "apk" && checks[3]["result"] == "ok", "{checks}");
}

#[test]
fn dalvik_finds_its_dependencies_in_dalvik_cache() {
    let cached = |name: &str| format!("fw/data/dalvik-cache/system@{name}@classes.dex");
    let scratch = Scratch::with(&[
        (&cached("app@App.apk"), &dalvik_app()),
        (&cached("framework@core.jar"), &dalvik_odex(CORE, CORE, &[])),
        (&cached("framework@framework.jar"), &dalvik_odex(FRAMEWORK, FRAMEWORK, &[])),
    ]);
    assert_exact(&scratch, &[&cached("app@App.apk")]);
}

#[test]
fn a_dependency_of_another_build_is_named_and_not_used() {
    let scratch = Scratch::with(&[
        ("fw/app/App.odex", &dalvik_app()),
        ("fw/framework/core.jar", &apk(&[CORE])),
        ("fw/framework/framework.jar", &apk(&[OTHER_FRAMEWORK])),
        ("elsewhere/any-name", FRAMEWORK),
    ]);
    let note = assert_lacks(&scratch, &["fw/app/App.odex"], "Ljava/util/EventObject;");
    assert!(note.contains("framework.jar is of another build"), "{note}");
    assert_exact(&scratch, &["fw/app/App.odex", "--boot", "elsewhere/any-name"]);
}

#[test]
fn art_finds_the_boot_file_of_its_tree() {
    let scratch = art_tree(&[
        ("fw/system/framework/a64/boot.oat", &boot_oat(Isa::Arm64, OTHER_FRAMEWORK)),
        (BOOT_OAT, &boot_oat(Isa::Arm, FRAMEWORK)),
    ]);
    assert_exact(&scratch, &[APP_ODEX]);
    assert_eq!(scratch.extract(&["fw/system/app", "--json", "--overwrite"]).results(), ["exact"]);
}

#[test]
fn a_lone_file_needs_boot_as_a_file_or_a_folder() {
    let scratch = art_tree(&[
        ("rom/system/framework/arm/boot.oat", &boot_oat(Isa::Arm, FRAMEWORK)),
        ("jars/one.jar", &apk(&[CORE])),
        ("jars/two.jar", &apk(&[FRAMEWORK])),
    ]);
    let note = assert_lacks(&scratch, &[APP_ODEX], "Ljava/lang/Object;");
    assert!(note.contains("boot.oat"), "{note}");
    for boot in ["rom", "rom/system/framework", "rom/system/framework/arm/boot.oat"] {
        assert_exact(&scratch, &[APP_ODEX, "--boot", boot]);
    }
    assert_exact(&scratch, &[APP_ODEX, "--boot", "jars/one.jar", "--boot", "jars/two.jar"]);
    scratch.refuses(&format!("extract-dex {APP_ODEX} -o x --boot app.toml"), "--boot app.toml");
    scratch.refuses(&format!("extract-dex {APP_ODEX} -o x --boot absent"), "--boot absent");
}

#[test]
fn a_boot_file_of_another_build_is_named_and_its_jars_are_not_used_either() {
    let scratch = art_tree(&[
        (BOOT_OAT, &boot_oat(Isa::Arm, OTHER_FRAMEWORK)),
        ("fw/system/framework/core-libart.jar", &apk(&[CORE])),
        ("fw/system/framework/framework.jar", &apk(&[OTHER_FRAMEWORK])),
    ]);
    let note = assert_lacks(&scratch, &[APP_ODEX], "Ljava/lang/Object;");
    assert!(note.contains("boot.oat is of another build"), "{note}");
}

#[test]
fn jars_stand_in_for_the_boot_file_and_shared_libraries_fill_gaps() {
    let scratch = art_tree(&[("fw/system/framework/core-libart.jar", &apk(&[CORE]))]);
    assert_lacks(&scratch, &[APP_ODEX], "Ljava/util/EventObject;");
    scratch.write("fw/system/framework/com.vendor.events.jar", apk(&[FRAMEWORK]));
    assert_exact(&scratch, &[APP_ODEX]);
}

#[test]
fn a_vendors_app_finds_the_systems_boot_files_and_the_vendors_libraries() {
    let scratch = art_tree(&[
        ("fw/system/framework/core-libart.jar", &apk(&[CORE])),
        ("fw/system/vendor/framework/events.jar", &apk(&[FRAMEWORK])),
    ]);
    let app = "fw/system/vendor/app/App/arm/App.odex";
    scratch.write(app, scratch.read(APP_ODEX));
    assert_exact(&scratch, &[app]);
}

#[test]
fn the_apk_is_the_answer_unless_the_dex_was_swapped() {
    let scratch = art_tree(&[("fw/system/app/App/App.apk", &apk(&[APP]))]);
    assert_exact(&scratch, &[APP_ODEX]);
    let mut app = scratch.read(APP_ODEX);
    replace(&mut app, ART_5_0, &swapped().stored);
    scratch.write(APP_ODEX, app);
    let run = scratch.extract(&[APP_ODEX, "--json", "--overwrite"]);
    assert_eq!((run.code, run.results()), (1, vec!["damaged".to_owned()]));
}

#[test]
fn dump_shows_the_restored_bytecode() {
    let scratch = art_tree(&[(BOOT_OAT, &boot_oat(Isa::Arm, FRAMEWORK))]);
    let dump = scratch.ok(&format!("dump {APP_ODEX} --method demo.Event.next")).stdout;
    assert!(dump.contains("iget v0, v1, Ldemo/Event;.count:I"), "{dump}");
}
