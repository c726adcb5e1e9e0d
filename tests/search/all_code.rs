//! `extract-dex --all`, and the archives that need no flag.

use oattool_dex::Dex;
use serde_json::Value;
use test_support::scratch::{Scratch, apk};

use crate::support::{APEX, LIBRARY, OLD, firmware};

#[test]
fn each_dex_is_written_once_and_the_index_names_its_copies() {
    let scratch = firmware();
    scratch.write("rom/vendor/app/Twin.apk", apk(&[LIBRARY]));
    assert!(scratch.ok("extract-dex rom --all -o out").stdout.contains("3 exact, 1 copy"));
    let (library, app) =
        ("system/framework/lib/classes.dex", "system/app/Door/oat/arm/Door/classes.dex");
    let packaged = "system/apex/demo.capex/javalib/demo/classes.dex";
    assert_eq!(scratch.files("out"), ["index.json", packaged, app, library]);
    assert_eq!([library, app].map(|name| scratch.read(&format!("out/{name}"))), [LIBRARY, OLD]);
    let index: Value = serde_json::from_str(&scratch.text("out/index.json")).unwrap();
    let sources: Vec<_> = index[library].as_array().unwrap().iter().map(|it| &it["path"]).collect();
    assert_eq!(sources, ["rom/system/framework/lib.jar", "rom/vendor/app/Twin.apk"]);
}

#[test]
fn without_the_flag_the_summary_says_what_was_left() {
    let printed = firmware().ok("extract-dex rom -o out").stdout;
    assert!(printed.contains("2 APK, JAR or APEX files"), "{printed}");
}

#[test]
fn a_named_package_needs_no_flag() {
    let scratch = Scratch::with(&[("demo.capex", APEX)]);
    assert!(!scratch.ok("extract-dex demo.capex -o out").stdout.contains("--all"));
    assert_eq!(scratch.files("out"), ["javalib/demo/classes.dex"]);
}

#[test]
fn a_container_becomes_ordinary_files() {
    let scratch = Scratch::with_fixture_folder("inputs");
    scratch.ok("extract-dex container.apk -o out");
    assert_eq!(scratch.files("out"), ["container/classes.dex", "container/classes2.dex"]);
    for name in scratch.files("out") {
        let bytes = scratch.read(&format!("out/{name}"));
        assert!(!bytes.starts_with(b"dex\n041") && Dex::parse(&bytes).unwrap().class_count() > 0);
    }
}

#[test]
#[cfg(unix)]
fn folders_get_names_that_hold_on_any_system() {
    let (library, app) = (apk(&[LIBRARY]), apk(&[OLD]));
    let scratch = Scratch::with(&[("rom/a:b/aux/X.apk", &library), ("rom/a:b/AUX/x.apk", &app)]);
    scratch.ok("extract-dex rom --all -o out");
    let expected = ["a%3Ab/%41UX/x/classes.dex", "a%3Ab/%61ux/X/classes.dex", "index.json"];
    assert_eq!(scratch.files("out"), expected);
}
