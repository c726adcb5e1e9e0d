//! Small archives and compiled files.

use std::io::{Cursor, Read, Write};

use oattool_reader::Isa;
use oattool_writer::Builder;
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use crate::scratch::Scratch;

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

/// The name and contents of each entry, in order.
pub(crate) fn entries(archive: &[u8]) -> Vec<(String, Vec<u8>)> {
    let mut zip = ZipArchive::new(Cursor::new(archive)).unwrap();
    let mut all = Vec::new();
    for index in 0..zip.len() {
        let (mut entry, mut bytes) = (zip.by_index(index).unwrap(), Vec::new());
        entry.read_to_end(&mut bytes).unwrap();
        all.push((entry.name().unwrap().into_owned(), bytes));
    }
    all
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

impl Scratch {
    /// Writes an OAT file of these DEX files and locations, and its VDEX beside it.
    pub(crate) fn compile(&self, version: u16, path: &str, dex_files: &[(&[u8], &str)]) {
        let mut builder = Builder::new(version, Isa::Arm).unwrap();
        for (dex, location) in dex_files {
            builder = builder.dex(dex, location).unwrap();
        }
        let built = builder.build().unwrap();
        self.write(path, built.oat());
        if let Some(vdex) = built.vdex() {
            self.write(&format!("{}.vdex", path.rsplit_once('.').unwrap().0), vdex);
        }
    }

    /// The DEX files in an archive, in order.
    pub(crate) fn dex_in(&self, archive: &str) -> Vec<Vec<u8>> {
        let all = entries(&self.read(archive)).into_iter();
        all.filter(|(name, _)| name.ends_with(".dex")).map(|(_, bytes)| bytes).collect()
    }
}
