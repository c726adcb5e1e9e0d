//! `patch --replace-dex` in a VDEX whose other DEX is quickened, judged by extracting that.

use test_support::stored::PLAIN;
use test_support::stored::holders::{android8, android9_compact};
use test_support::stored::run::Scratch;

/// Of version 035, which every release opens.
const NEW: &[u8] = include_bytes!("../../fixtures/classes.dex");

/// Builds `a.odex` around `vdex`, replaces the first of its two DEX files, and extracts the second.
fn replace_first(version: u16, vdex: &[u8]) -> (Scratch, Vec<String>) {
    let records = "[[dex]]\nlocation = 'a.apk'\n[[dex]]\nlocation = 'a.apk!classes2.dex'";
    let spec = format!("version = {version}\nisa = 'x86'\nvdex = 'in.vdex'\n{records}");
    let scratch =
        Scratch::with(&[("a.toml", spec.as_bytes()), ("in.vdex", vdex), ("new.dex", NEW)]);
    scratch.ok("build a.toml -o a.odex");
    scratch.ok("patch a.odex --in-place --replace-dex 0=new.dex");
    scratch.ok("verify a.odex");
    let results = scratch.extract(&["a.odex", "--json"]).results();
    assert_eq!(scratch.read("out/a/classes.dex"), NEW);
    (scratch, results)
}

#[test]
fn the_other_dex_stays_exact() {
    for (version, vdex) in [(124, "006"), (131, "010")] {
        let (scratch, results) = replace_first(version, &android8(vdex, &[PLAIN, PLAIN]));
        assert_eq!(results, ["exact"; 2]);
        assert_eq!(scratch.read("out/a/classes2.dex"), PLAIN);
    }
}

#[test]
fn a_compact_dex_keeps_its_checksum_which_covers_the_old_ones_code() {
    for (version, vdex) in [(138, "019"), (183, "021")] {
        assert_eq!(
            replace_first(version, &android9_compact(vdex, PLAIN, &[0..1, 1..2])).1,
            ["exact", "equivalent"]
        );
    }
}
