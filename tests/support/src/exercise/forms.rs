//! What must hold for any bytes that are taken for a ROM.

use std::path::{Component, Path};

use oattool_rom::{Compression, Rom};

/// Each file has a name within the ROM, and is read or refused. Returns whether any was read.
pub fn forms(bytes: &[u8]) -> bool {
    const MOST_READ: usize = 1 << 20;
    let mut rom = Rom::new();
    rom.insert("rom", bytes.to_vec().into());
    let walk = rom.walk(Path::new("rom!"));
    let read = walk.files().iter().take(64).filter(|path| {
        assert!(path.components().all(|part| matches!(part, Component::Normal(_))), "{path:?}");
        rom.read_start(path, MOST_READ).is_ok()
    });
    read.count() > 0
}

/// The forms in `folder`, without a compression around them, which would hide their structure.
pub fn form_seeds(folder: &Path) -> Vec<Vec<u8>> {
    let rom = Rom::new();
    let files =
        rom.walk(folder).files().iter().map(|path| rom.read(path).unwrap()).collect::<Vec<_>>();
    let unpacked = |bytes: &[u8]| {
        Compression::of(bytes).map_or(bytes.to_vec(), |it| it.unpack(bytes, 1 << 24).unwrap())
    };
    files.iter().filter(|bytes| !bytes.starts_with(b"#!")).map(|bytes| unpacked(bytes)).collect()
}
