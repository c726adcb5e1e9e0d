//! Profiles.

use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use serde_json::json;
use test_support::scratch::Scratch;

const KEY: &[u8] = b"base.apk";
const METHOD_IDS: u32 = 16;
/// Method 1, and then the one 3 further on; neither has an inline cache.
const HOT_METHODS: [u8; 8] = [1, 0, 0, 0, 3, 0, 0, 0];
/// Method 2 ran at startup, and none after it.
const BITMAP: [u8; 4] = [4, 0, 0, 0];

fn words(all: &[u32]) -> Vec<u8> {
    all.iter().flat_map(|word| word.to_le_bytes()).collect()
}

fn profile_010(checksum: u32) -> Vec<u8> {
    let header = words(&[KEY.len() as u32, HOT_METHODS.len() as u32, checksum, METHOD_IDS]);
    let data = [&header, KEY, &HOT_METHODS, &BITMAP].concat();
    let mut packer = ZlibEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(&data).unwrap();
    let packed = packer.finish().unwrap();
    [b"pro\x00010\0\x01", &*words(&[data.len() as u32, packed.len() as u32]), &packed].concat()
}

fn profile_015(checksum: u32) -> Vec<u8> {
    let files = [&[1, 0], &*words(&[checksum, 9, METHOD_IDS]), &[KEY.len() as u8, 0], KEY].concat();
    let methods = [&[0, 0], &*words(&[14]), &[7, 0], &BITMAP, &HOT_METHODS].concat();
    let (first, second) = (files.len() as u32, methods.len() as u32);
    let table = words(&[2, 0, 44, first, 0, 3, 44 + first, second, 0]);
    [b"pro\x00015\0", &*table, &files, &methods].concat()
}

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
