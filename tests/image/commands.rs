//! `info`, `list` and `verify` on images.

use serde_json::json;

use crate::read::uncompressed;
use crate::{forms, made_up};

#[test]
fn info_shows_the_header_and_regions_that_add_up() {
    let scratch = made_up::scratch(&forms::ANDROID_11);
    let info = &scratch.ok("info a.art --json").lines()[0];
    assert_eq!((&info["version"], &info["storage"]), (&json!(85), &json!("lz4hc")));
    assert_eq!(info["oat_file_range"]["start"], 0x7101_0000);
    let regions = info["regions"].as_array().unwrap();
    let size: u64 = regions.iter().map(|region| region["size"].as_u64().unwrap()).sum();
    assert_eq!(size as usize, scratch.read("a.art").len());

    let text = scratch.ok("info a.art").stdout;
    for wanted in ["ART 085, Android 11", "0x71000000 to", "methods", "block table", "bitmap"] {
        assert!(text.contains(wanted), "{text}");
    }
}

#[test]
fn list_names_the_methods_through_the_oat_file() {
    let scratch = made_up::scratch(&forms::ANDROID_11);
    let lines = scratch.ok("list a.art --json").lines();
    assert_eq!((lines.len(), &lines[2]["name"]), (11, &json!("LDemo;->seven()I")));
    assert_eq!((&lines[2]["target"], &lines[9]["target"]), (&json!("code"), &json!("resolution")));

    let text = scratch.ok("list a.art --method name").stdout;
    assert_eq!(text.lines().count(), 2, "{text}");
    assert!(text.contains("copy of Lcom/example/Shape;->name()"), "{text}");

    scratch.write("alone.art", scratch.read("a.art"));
    scratch.refuses("list alone.art", "no .oat or .odex is beside it");
    scratch.write("alone.odex", scratch.read("demo-183.odex"));
    scratch.refuses("list alone.art", "but the image was made for");
}

#[test]
fn verify_names_the_method_whose_entry_point_is_wrong() {
    let form = uncompressed(forms::ANDROID_11);
    let scratch = made_up::scratch(&form);
    scratch.ok("verify a.odex");
    let seven = &scratch.ok("list a.art --method seven --json").lines()[0];
    let mut art = scratch.read("a.art");
    art[seven["address"].as_u64().unwrap() as usize - made_up::BEGIN + form.method.entry_point] ^=
        0x10;
    scratch.write("a.art", art);
    scratch.refuses("verify a.odex", "a.art: the entry point of method 0:0:2 is");
    assert!(scratch.ok("list a.art --method seven").stdout.contains("wrong"));
}

#[test]
fn a_damaged_image_gets_a_clear_error_and_does_not_stop_an_edit() {
    let scratch = made_up::scratch(&forms::ANDROID_11);
    scratch.write("a.art", &scratch.read("a.art")[..600]);
    for command in ["info a.art", "list a.art", "verify a.odex"] {
        scratch.refuses(command, "cut short");
    }
    let run = scratch.ok("patch a.odex --in-place --set-key a=b");
    assert!(run.stderr.contains("a.art was made for the unedited file; delete it"), "{run:?}");
}

#[test]
fn an_unknown_version_is_said_and_only_its_checksum_is_compared() {
    let scratch = made_up::scratch(&forms::ANDROID_11);
    let mut art = scratch.read("a.art");
    art[4..7].copy_from_slice(b"086");
    scratch.write("a.art", &art);
    let unknown = "image version 086 has an unknown layout";
    assert!(scratch.ok("info a.art").stderr.contains(unknown));
    assert!(scratch.ok("verify a.odex").stdout.contains(unknown));
    scratch.refuses("list a.art", unknown);

    let run = scratch.ok("patch a.odex --in-place --set-key a=b");
    assert!(run.stderr.contains("delete it") && run.stderr.contains(unknown), "{run:?}");
    assert!(scratch.read("a.art") == art);
    scratch.refuses("verify a.odex", "ART will not use it");
}

#[test]
fn classes_that_a_vendor_has_rearranged_are_not_taken_for_damage() {
    let class = forms::ClassForm { reference_type: Some(108), ..forms::ANDROID_11.class };
    let run = made_up::scratch(&forms::Form { class, ..forms::ANDROID_11 }).ok("verify a.odex");
    assert!(run.stdout.contains("its classes have an unknown layout"), "{run:?}");
}
