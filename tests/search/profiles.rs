//! Profiles.

use std::io::Write;

use serde_json::json;
use test_support::profiles::{profile_010, profile_015};
use test_support::scratch::Scratch;

fn zipped(name: &str, bytes: &[u8]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
    zip.write_all(bytes).unwrap();
    zip.finish().unwrap().into_inner()
}

#[test]
fn info_describes_one_alone_or_in_an_archive() {
    let expected =
        json!([{ "key": "base.apk", "checksum": 7, "classes": 0, "methods": 3, "hot_methods": 2 }]);
    for profile in [profile_010(7), profile_015(7)] {
        let scratch = Scratch::with(&[
            ("a.prof", &profile),
            ("a.dm", &zipped("primary.prof", &profile)),
            ("a.apk", &zipped("assets/dexopt/baseline.prof", &profile)),
        ]);
        for file in ["a.prof", "a.dm", "a.apk"] {
            assert_eq!(scratch.json(&["info", file])[0]["dex_files"], expected, "{file}");
        }
    }
}

#[test]
fn list_tells_which_of_its_methods_are_compiled() {
    let scratch = Scratch::with_fixtures();
    let info = scratch.json(&["info", "demo-183.odex"]).remove(0);
    let stated = info["dex_files"][0]["checksum"].as_u64().unwrap() as u32;
    scratch.write("own.prof", profile_015(stated));
    let all = scratch.json(&["list", "demo-183.odex", "--methods"]);
    let listed = scratch.json(&["list", "demo-183.odex", "--profile", "own.prof"]);
    assert_eq!(listed.len(), 3);
    for method in listed {
        let same = all.iter().find(|it| it["id"] == method["id"]).unwrap();
        assert_eq!(method["is_compiled"], same["code_size"].as_u64() > Some(0));
    }
    scratch.write("other.prof", profile_015(!stated));
    let run = scratch.run("list demo-183.odex --profile other.prof");
    assert!(run.stdout.is_empty() && run.stderr.contains("no DEX of this file"), "{run:?}");
}

#[test]
fn a_cut_or_damaged_one_is_an_error() {
    for whole in [profile_010(7), profile_015(7)] {
        for at in 0..whole.len() {
            assert!(oattool_reader::Profile::parse(&whole[..at]).is_err(), "cut at {at}");
            let mut damaged = whole.clone();
            damaged[at] = 0xff;
            let dex_files = oattool_reader::Profile::parse(&damaged).map(|it| it.dex_files().len());
            assert!(dex_files.unwrap_or(0) <= 1, "damage at {at}");
        }
    }
}
