//! Small archives and compiled files.

use std::io::{Cursor, Write};

pub(crate) use test_support::scratch::entries;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

pub(crate) const DEX: &[u8] = include_bytes!("../../fixtures/classes.dex");
pub(crate) const DEX2: &[u8] = include_bytes!("../../fixtures/classes2.dex");
/// Holds `DEX` and `DEX2`, of /system/app/Demo/Demo.apk.
pub(crate) const ODEX: &[u8] = include_bytes!("../../fixtures/demo-045.odex");
/// Signed by apksigner with `DEX` and `DEX2`, and stripped by `zip -d`, which left it misaligned.
pub(crate) const SIGNED: &[u8] = include_bytes!("../../fixtures/rom/signed.apk");
/// Stripped, and then given an APK Signing Block by apksigner.
pub(crate) const BLOCK: &[u8] = include_bytes!("../../fixtures/rom/block.apk");

pub(crate) fn zip_of(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in entries {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// An unsigned archive with one resource.
pub(crate) fn stripped() -> Vec<u8> {
    zip_of(&[("res/a.txt", b"a resource")])
}

pub(crate) fn position(haystack: &[u8], needle: &[u8]) -> usize {
    haystack.windows(needle.len()).position(|window| window == needle).unwrap()
}

/// `ODEX`, with a letter changed in a string of its first DEX.
pub(crate) fn damaged_odex() -> Vec<u8> {
    let mut odex = ODEX.to_vec();
    odex[position(ODEX, b"Demo.java") + 8] ^= 1;
    odex
}
