//! What must hold for any bytes that are taken for an archive, or for a loose or damaged input.

use std::io::{Cursor, Read};

use oattool_reader::{Archive, Extraction, FileKind, Profile};
use oattool_writer::archive::{NewDex, Packing, add_dex};
use zip::{CompressionMethod, ZipArchive};

const DEX: &[u8] = include_bytes!("../../../../fixtures/classes.dex");

/// An archive that takes a DEX keeps every entry as it was, aligned, and has the DEX after them.
/// Returns whether it took one.
pub fn archive(bytes: &[u8]) -> bool {
    let dex_files = [NewDex::new("classes.dex", DEX)];
    let Ok(rewritten) = add_dex(bytes, &dex_files, Packing::Stored) else {
        return false;
    };
    let mut before = ZipArchive::new(Cursor::new(bytes)).unwrap();
    let mut after = ZipArchive::new(Cursor::new(rewritten.bytes())).unwrap();
    assert_eq!(after.len(), before.len() + 1);
    for index in 0..before.len() {
        let mut old = before.by_index_raw(index).unwrap();
        let mut new = after.by_index_raw(index).unwrap();
        assert_eq!((old.name_raw(), old.crc32()), (new.name_raw(), new.crc32()));
        assert_eq!(old.compression(), new.compression());
        if new.compression() == CompressionMethod::Stored {
            assert_eq!(new.data_start().unwrap() % 4, 0);
        }
        assert_eq!(all_of(&mut old), all_of(&mut new));
    }
    assert_eq!(all_of(&mut after.by_name("classes.dex").unwrap()), DEX);
    true
}

fn all_of(entry: &mut impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    entry.read_to_end(&mut bytes).unwrap();
    bytes
}

/// Each DEX of an extraction has one name, and is restored or refused. Returns whether there was any.
pub fn inputs(bytes: &[u8]) -> bool {
    let _ = FileKind::of(bytes);
    if let Ok(profile) = Profile::parse(bytes) {
        return !profile.dex_files().is_empty();
    }
    if let Ok(archive) = Archive::parse(bytes) {
        for dex in archive.dex_files().iter().take(4) {
            let _ = archive.stored(dex);
            assert!(archive.read(dex).ok().is_none_or(|entry| dex.offset() <= entry.len()));
        }
        return !archive.dex_files().is_empty() || matches!(archive.read_vdex(), Ok(Some(_)));
    }
    let Ok(extraction) = Extraction::of_dex(bytes).or(Extraction::of_damaged_oat(bytes, None))
    else {
        return false;
    };
    let named: usize = extraction.origins().iter().map(|origin| origin.entries().len()).sum();
    assert_eq!(named, extraction.dex_count());
    for index in 0..extraction.dex_count() {
        let _ = extraction.restored(index);
    }
    extraction.dex_count() > 0
}
