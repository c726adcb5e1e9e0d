//! `--dex-location` on a multidex or boot file, and `--match-apk` on a VDEX alone.

use test_support::scratch::{Scratch, apk};
use test_support::synthetic;

use crate::support::{assert_has, check, info, scratch, warnings};

fn locations(scratch: &Scratch, file: &str) -> Vec<String> {
    let files = info(scratch, file)["dex_files"].as_array().unwrap().clone();
    files.iter().map(|dex| dex["location"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn the_dex_files_of_one_apk_move_together() {
    let scratch = scratch();
    for (version, second) in [(45, "/new.apk:classes2.dex"), (183, "/new.apk!classes2.dex")] {
        for edit in ["0=/new.apk".to_owned(), format!("1={second}")] {
            scratch.build_demo(version, "arm", "a.odex");
            let run = scratch.ok(&format!("patch a.odex --in-place --dex-location {edit}"));
            assert_eq!(locations(&scratch, "a.odex"), ["/new.apk", second]);
            assert_eq!((run.stdout.matches(" location: ").count(), &*run.stderr), (2, ""));
        }
    }
}

#[test]
fn the_dex_files_of_other_archives_stay() {
    let scratch = scratch();
    scratch.write("a.apk", apk(&[&scratch.read("box.dex"), &scratch.read("probe.dex")]));
    scratch.write("b.apk", apk(&[&scratch.read("classes.dex"), &scratch.read("classes2.dex")]));
    scratch.ok("build --dex a.apk b.apk --oat-version 183 --isa arm -o a.odex");
    scratch.ok("patch a.odex --in-place --dex-location 2=/c.apk");
    assert_eq!(
        locations(&scratch, "a.odex"),
        ["a.apk", "a.apk!classes2.dex", "/c.apk", "/c.apk!classes2.dex"]
    );
}

#[test]
fn a_location_that_art_would_not_find_is_warned_of() {
    let scratch = scratch();
    let said = warnings(&scratch, "patch demo-183.odex --dry-run --dex-location 1=/b.apk");
    assert_has(&said, "ART loads only one");
    let said =
        warnings(&scratch, "patch demo-183.odex --in-place --dex-location 1=/b.apk!classes3.dex");
    assert_has(&said, "does not follow the first DEX");
    assert_has(&check(&scratch, "demo-183.odex", "rules"), "failed: DEX 1 has the location");
    let said = warnings(&scratch, "patch boot.oat --dry-run --dex-location 0=/core.jar");
    assert_has(&said, "ART will not start");
}

/// Builds `NAME.odex` and its VDEX, whose DEX files stay in `NAME.apk`.
pub(crate) fn build_external(scratch: &Scratch, name: &str, dex_files: &[&[u8]]) {
    scratch.write(&format!("{name}.apk"), apk(dex_files));
    scratch.write(
        "a.toml",
        format!("version = 225\nisa = 'x86'\n[[dex]]\nfile = '{name}.apk'\nexternal = true"),
    );
    scratch.ok(&format!("build a.toml -o {name}.odex"));
}

#[test]
fn a_vdex_alone_gets_the_lookup_tables_of_the_apk() {
    let scratch = scratch();
    // Longer methods move the class names, which the tables point to.
    let [old, moved] = [1, 50].map(|units| synthetic::dex("a", &[1; 11], units));
    let second = scratch.read("box.dex");
    build_external(&scratch, "old", &[&old, &second]);
    build_external(&scratch, "moved", &[&moved, &second]);
    let run = scratch.ok("patch old.vdex -o out.vdex --match-apk moved.apk");
    assert_has(&run.stdout, "dex 0 lookup table: stale -> rebuilt");
    assert!(scratch.read("out.vdex") == scratch.read("moved.vdex"));
}

#[test]
fn a_vdex_alone_vouches_for_no_class_that_it_has_not_seen() {
    let scratch = scratch();
    let [old, more] = [11, 40].map(|count| synthetic::dex("a", &vec![1; count], 1));
    build_external(&scratch, "old", &[&old]);
    build_external(&scratch, "more", &[&more]);
    scratch.write("more.dex", &more);
    scratch.ok("patch old.vdex -o out.vdex --match-apk more.apk");
    // With its APK at hand, the new DEX would go into the VDEX.
    std::fs::remove_file(scratch.path("more.apk")).unwrap();
    scratch.ok("patch more.odex --in-place --replace-dex 0=more.dex");
    assert!(scratch.read("out.vdex") == scratch.read("more.vdex"));
}
