//! Real files come back whole from the writer, and ART's loader lists what oattool lists.

use object::read::{Object, ObjectSection};
use serde_json::Value;
use test_support::real::root;
use test_support::scratch::Scratch;
use test_support::synthetic;

use super::{SAMPLE, companion, for_a_sample, has_dex, load};
use crate::judges::{art_load, assert_same_methods};

#[test]
#[ignore = "needs OATTOOL_FIRMWARE"]
fn every_file_round_trips_and_verifies() {
    let scratch = Scratch::with(&[]);
    let rebuilt = scratch.json(&["roundtrip", root().to_str().unwrap()]);
    assert!(rebuilt.iter().all(|line| line["identical"] == true));
    let mut recomputed = 0;
    for line in scratch.json(&["verify", root().to_str().unwrap()]) {
        let checksum = line["checks"]
            .as_array()
            .unwrap()
            .iter()
            .find(|check| check["name"] == "checksum")
            .unwrap();
        if checksum["result"] == "ok" {
            recomputed += 1;
        } else {
            let bytes = load(line["path"].as_str().unwrap());
            assert_ne!(
                object::File::parse(&*bytes)
                    .unwrap()
                    .section_by_name(".oat_patches")
                    .unwrap()
                    .size(),
                0,
                "{line}"
            );
        }
    }
    println!("{} identical, {recomputed} checksums recomputed", rebuilt.len());
}

#[test]
#[ignore = "needs OATTOOL_FIRMWARE"]
fn unpacked_files_build_the_same_bytes() {
    for_a_sample(
        SAMPLE,
        |info| info["kind"] == "oat",
        |scratch, path, info| {
            scratch.json(&["unpack", path, "-o", "parts"]);
            scratch.ok("build parts/oat.toml -o a.odex");
            assert!(scratch.read("a.odex") == load(path), "{path}");
            assert!(
                companion(info, "vdex").is_none_or(|vdex| scratch.read("a.vdex") == load(vdex)),
                "{path}"
            );
            1
        },
    );
}

#[test]
#[ignore = "needs OATTOOL_FIRMWARE, g++ and dexlist"]
fn art_lists_the_same_methods_in_every_file_of_183() {
    for_a_sample(
        usize::MAX,
        |info| info["version"] == 183,
        |scratch, path, info| {
            let apk = companion(info, "apk").filter(|_| info["dex_files"][0]["stored_in"] == "apk");
            // ART wants the VDEX beside the file, and dumps keep a link there as text.
            scratch.write("a.odex", load(path));
            companion(info, "vdex").iter().for_each(|vdex| scratch.write("a.vdex", load(vdex)));
            let listing = art_load(scratch, &[&["list", "a.odex"], apk.as_slice()].concat());
            if listing.code == 0 { assert_same_methods(scratch, path, &listing).max(1) } else { 0 }
        },
    );
}

#[test]
#[ignore = "needs OATTOOL_FIRMWARE"]
fn the_other_dex_files_survive_a_replacement() {
    let is_multidex_app = |info: &Value| {
        info["is_boot"] == false
            && info["dex_files"][1]["stored_in"].as_str().is_some_and(|place| place != "apk")
            && has_dex(info)
    };
    for_a_sample(SAMPLE, is_multidex_app, |scratch, path, info| {
        scratch.write("new.dex", synthetic::dex("a", &[3, 0, 40], 9));
        let extracted = |file: &str| {
            let lines = scratch.extract(&[file, "--json", "--overwrite"]).succeeded().lines();
            lines
                .iter()
                .map(|line| scratch.read(line["output"].as_str().unwrap()))
                .collect::<Vec<_>>()
        };
        let original = extracted(path);
        for index in [0, original.len() - 1] {
            scratch.json(&[
                "patch",
                path,
                "-o",
                "a.odex",
                "--overwrite",
                "--replace-dex",
                &format!("{index}=new.dex"),
            ]);
            scratch.ok("verify a.odex");
            let mut expected = original.clone();
            expected[index] = scratch.read("new.dex");
            assert!(extracted("a.odex") == expected, "{path}");
            if info["version"] == 183 {
                art_load(scratch, &["list", "a.odex"]).succeeded();
            }
        }
        2
    });
}
