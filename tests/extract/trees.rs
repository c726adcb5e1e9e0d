//! Names, folders, inputs without a DEX, and what is printed.

use std::io::{Cursor, Read};

use test_support::stored::holders::{android8, android12, crc, header9};
use test_support::stored::run::Scratch;
use test_support::stored::{PLAIN, RICH};

use crate::kinds::with_flipped_bit;

const LFS_POINTER: &[u8] = b"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 5\n";

#[test]
fn a_tree_goes_on_past_bad_files_and_ends_with_a_summary() {
    let multidex = android8("010", &[PLAIN, RICH]);
    let scratch = Scratch::with(&[
        ("rom/app/Big/oat/arm/Big.vdex", &multidex),
        ("rom/app/Cut.vdex", &multidex[..200]),
        ("rom/app/Empty.apk", b""),
        ("rom/app/Empty.vdex", &header9("021", "000", &[1])),
        ("rom/app/Lfs.odex", LFS_POINTER),
        ("rom/app/Secret.odex", &[0x9c; 4096]),
        ("rom/build.prop", b"ro.build.id=1"),
        (
            "rom/cache/system@app@Clock.apk@classes.vdex",
            &with_flipped_bit(&android8("006", &[PLAIN])),
        ),
        ("rom/cache/unnamed", &android8("006", &[RICH])),
    ]);
    let run = scratch.extract(&["rom"]);
    assert_eq!(
        run.stdout.replace('\\', "/"),
        "skipped     rom/app/Lfs.odex: it is a Git LFS pointer\n\
         skipped     rom/app/Secret.odex: it is of no known format, and may be encrypted\n\
         exact       out/app/Big/oat/arm/Big/classes.dex\n\
         exact       out/app/Big/oat/arm/Big/classes2.dex\n\
         skipped     rom/app/Empty.vdex: no DEX inside; it stays in rom/app/Empty.apk\n\
         damaged     out/cache/Clock/classes.dex\n\
         exact       out/cache/unnamed/classes.dex\n\
         the code in 1 APK, JAR or APEX file was left there; --all takes it too\n\
         3 exact, 1 damaged, 3 skipped, 1 failed\n"
    );
    assert_eq!((run.code, run.stderr.lines().count()), (1, 2));
    assert!(run.stderr.contains("Cut.vdex: ") && run.stderr.contains("classes.dex is damaged"));
    assert_eq!(scratch.files("out").len(), 4);
    assert_eq!(scratch.read("out/app/Big/oat/arm/Big/classes2.dex"), RICH);
}

#[test]
fn a_file_without_dex_fails_only_if_it_was_named() {
    for (bytes, reason) in [
        (&header9("019", "000", &[1])[..], "Clock.apk"),
        (&android12(&[1], &[]), "Clock.apk"),
        (&android12(&[], &[]), "no DEX inside"),
        (LFS_POINTER, "Git LFS pointer"),
    ] {
        let scratch = Scratch::with(&[("rom/Clock.vdex", bytes)]);
        let named = scratch.extract(&["rom/Clock.vdex"]);
        assert!(named.code == 1 && named.stderr.contains(reason), "{}", named.stderr);
        let found = scratch.extract(&["rom", "--json"]);
        assert_eq!((found.code, found.results()), (0, vec!["skipped".to_owned()]));
        assert!(!scratch.path("out").exists());
    }
}

#[test]
fn a_folder_without_inputs_is_an_error() {
    let run = Scratch::with(&[("rom/readme", b"hello")]).extract(&["rom"]);
    assert!(run.code == 1 && run.stderr.contains("no OAT, VDEX or ODEX files found"));
}

#[test]
fn inputs_of_one_name_do_not_overwrite_each_other() {
    let (plain, rich) = (android12(&[crc(PLAIN)], PLAIN), android12(&[crc(RICH)], RICH));
    let scratch = Scratch::with(&[
        ("a/base.vdex", &plain),
        ("b/BASE.vdex", &rich),
        ("c/base-2.vdex", &plain),
    ]);
    assert_eq!(scratch.extract(&["a", "b/BASE.vdex", "c", "--overwrite"]).code, 0);
    assert_eq!(
        scratch.files("out"),
        ["BASE-2/classes.dex", "base-2-2/classes.dex", "base/classes.dex"]
    );
    assert_eq!(scratch.read("out/BASE-2/classes.dex"), RICH);
}

#[test]
fn existing_files_are_replaced_only_on_request() {
    let scratch = Scratch::with(&[
        ("App.vdex", &android8("010", &[PLAIN, RICH])),
        ("out/App/classes2.dex", b"mine"),
    ]);
    let run = scratch.extract(&["App.vdex"]);
    assert!(run.code == 1 && run.stderr.contains("--overwrite"));
    assert_eq!(scratch.files("out"), ["App/classes2.dex"]);
    assert_eq!(scratch.read("out/App/classes2.dex"), b"mine");
    assert_eq!(scratch.extract(&["App.vdex", "--overwrite"]).code, 0);
    assert_eq!(scratch.read("out/App/classes2.dex"), RICH);
}

#[test]
fn a_jar_holds_every_dex_and_no_time() {
    let scratch = Scratch::with(&[("App.vdex", &android8("010", &[PLAIN, RICH]))]);
    let run = scratch.extract(&["App.vdex", "--jar", "--json"]);
    assert_eq!((run.code, run.results()), (0, vec!["exact".to_owned(); 2]));
    assert_eq!(scratch.files("out"), ["App.jar"]);
    let first = scratch.read("out/App.jar");
    let mut jar = zip::ZipArchive::new(Cursor::new(&first)).unwrap();
    assert_eq!(jar.len(), 2);
    for (name, original) in [("classes.dex", PLAIN), ("classes2.dex", RICH)] {
        let (mut entry, mut dex) = (jar.by_name(name).unwrap(), Vec::new());
        entry.read_to_end(&mut dex).unwrap();
        assert_eq!((&dex[..], entry.last_modified().unwrap().year()), (original, 1980));
    }
    assert_eq!(scratch.extract(&["App.vdex", "--jar", "--overwrite"]).code, 0);
    assert_eq!(scratch.read("out/App.jar"), first);
}
