//! Small profiles of one DEX, whose location checksum is given.

use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;

const KEY: &[u8] = b"base.apk";
const METHOD_IDS: u32 = 16;
/// Method 1, and then the one 3 further on; neither has an inline cache.
const HOT_METHODS: [u8; 8] = [1, 0, 0, 0, 3, 0, 0, 0];
/// Method 2 ran at startup, and none after it.
const BITMAP: [u8; 4] = [4, 0, 0, 0];

fn words(all: &[u32]) -> Vec<u8> {
    all.iter().flat_map(|word| word.to_le_bytes()).collect()
}

/// As Android 9 to 11 write one.
pub fn profile_010(checksum: u32) -> Vec<u8> {
    let header = words(&[KEY.len() as u32, HOT_METHODS.len() as u32, checksum, METHOD_IDS]);
    let data = [&header, KEY, &HOT_METHODS, &BITMAP].concat();
    let mut packer = ZlibEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(&data).unwrap();
    let packed = packer.finish().unwrap();
    [b"pro\x00010\0\x01", &*words(&[data.len() as u32, packed.len() as u32]), &packed].concat()
}

/// As Android 12 and later write one.
pub fn profile_015(checksum: u32) -> Vec<u8> {
    let files = [&[1, 0], &*words(&[checksum, 9, METHOD_IDS]), &[KEY.len() as u8, 0], KEY].concat();
    let methods = [&[0, 0], &*words(&[14]), &[7, 0], &BITMAP, &HOT_METHODS].concat();
    let (first, second) = (files.len() as u32, methods.len() as u32);
    let table = words(&[2, 0, 44, first, 0, 3, 44 + first, second, 0]);
    [b"pro\x00015\0", &*table, &files, &methods].concat()
}
