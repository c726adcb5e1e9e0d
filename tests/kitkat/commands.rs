//! The commands on a real file.

use test_support::scratch::Scratch;

use crate::{DEMO, DEX};

#[test]
fn it_verifies_round_trips_and_gives_its_dex() {
    let scratch = Scratch::with(&[("demo.odex", DEMO)]);
    assert!(scratch.ok("verify demo.odex").stdout.contains("ok (structure, checksum, dex"));
    assert!(scratch.ok("roundtrip demo.odex").stdout.contains("identical (checksum computed)"));
    assert_eq!(scratch.extract(&["demo.odex", "--json"]).results(), ["exact"]);
    assert_eq!(scratch.read("out/demo/classes.dex"), DEX);
}

#[test]
fn an_unpacked_folder_has_whole_entries_and_builds_the_same_bytes() {
    let scratch = Scratch::with(&[("demo.odex", DEMO)]);
    scratch.ok("unpack demo.odex -o parts");
    let spec = scratch.text("parts/oat.toml");
    assert!(spec.contains(" 0x8d/0x10/0x8020/0x0/0xa0/0x54/0xa2 "), "{spec}");
    assert!(!spec.contains("\nchecksum"), "{spec}");
    scratch.ok("build parts -o again.odex");
    assert_eq!(scratch.read("again.odex"), DEMO);
}
