//! Unchecked reading and writing of sound DEX files.

use std::ops::Range;

use sha1::Digest;

pub fn half(bytes: &[u8], at: usize) -> u16 {
    u16::from_le_bytes([bytes[at], bytes[at + 1]])
}

pub fn word(bytes: &[u8], at: usize) -> usize {
    u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()) as usize
}

pub fn set(bytes: &mut [u8], at: usize, value: usize) {
    bytes[at..at + 4].copy_from_slice(&(value as u32).to_le_bytes());
}

pub fn put_words(bytes: &mut Vec<u8>, values: &[usize]) {
    bytes.extend(values.iter().flat_map(|&value| (value as u32).to_le_bytes()));
}

pub fn put_halves(bytes: &mut Vec<u8>, values: &[u16]) {
    bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
}

pub fn put_uleb(bytes: &mut Vec<u8>, value: u32) {
    if value < 0x80 {
        return bytes.push(value as u8);
    }
    bytes.push(value as u8 | 0x80);
    put_uleb(bytes, value >> 7);
}

pub fn uleb(bytes: &[u8], at: &mut usize) -> u32 {
    *at += 1;
    match bytes[*at - 1] {
        last @ ..0x80 => last.into(),
        low => u32::from(low & 0x7f) | uleb(bytes, at) << 7,
    }
}

pub fn align(bytes: &mut Vec<u8>, alignment: usize) {
    bytes.resize(bytes.len().next_multiple_of(alignment), 0);
}

pub fn adler(bytes: &[u8]) -> u32 {
    adler2::adler32_slice(bytes)
}

pub fn store_adler(dex: &mut [u8]) {
    set(dex, 8, adler(&dex[12..]) as usize);
}

pub fn seal(dex: &mut [u8]) {
    let signature = sha1::Sha1::digest(&dex[32..]);
    dex[12..32].copy_from_slice(&signature);
    store_adler(dex);
}

pub fn has_valid_adler(dex: &[u8]) -> bool {
    word(dex, 8) == adler(&dex[12..]) as usize
}

/// The type, count and offset of each entry of the map list.
pub fn map(dex: &[u8]) -> Vec<[usize; 3]> {
    let start = word(dex, 52);
    let entries = (0..word(dex, start)).map(|index| start + 4 + 12 * index);
    entries.map(|at| [0, 4, 8].map(|field| word(dex, at + field))).collect()
}

/// The offset of a class definition.
pub fn class_def(dex: &[u8], class: usize) -> usize {
    word(dex, 100) + 32 * class
}

/// A field or a method.
pub struct Member {
    pub class: usize,
    /// The number of methods before it in its class.
    pub position: usize,
    pub id: u32,
    pub flags: u32,
    pub code: usize,
    pub flags_field: Range<usize>,
    /// Empty for a field.
    pub code_field: Range<usize>,
}

pub fn members(dex: &[u8]) -> Vec<Member> {
    let mut members = Vec::new();
    for class in 0..word(dex, 96) {
        let (mut at, mut position) = (word(dex, class_def(dex, class) + 24), 0);
        if at == 0 {
            continue;
        }
        for (list, count) in [(); 4].map(|()| uleb(dex, &mut at)).into_iter().enumerate() {
            let mut id = 0;
            for _ in 0..count {
                id += uleb(dex, &mut at);
                let (flags_start, flags, flags_end) = (at, uleb(dex, &mut at), at);
                let code = if list >= 2 { uleb(dex, &mut at) as usize } else { 0 };
                let (flags_field, code_field) = (flags_start..flags_end, flags_end..at);
                members.push(Member { class, position, id, flags, code, flags_field, code_field });
                position += usize::from(list >= 2);
            }
        }
    }
    members
}

/// Where the instructions of the standard code item at `code` lie.
pub fn instructions(dex: &[u8], code: usize) -> Range<usize> {
    code + 16..code + 16 + 2 * word(dex, code + 12)
}

/// The try items and handlers of the standard code item at `code`.
pub fn tries(dex: &[u8], code: usize) -> &[u8] {
    let count = usize::from(half(dex, code + 6));
    if count == 0 {
        return &[];
    }
    let start = instructions(dex, code).end.next_multiple_of(4);
    let mut at = start + 8 * count;
    for _ in 0..uleb(dex, &mut at) {
        // The fixtures' signed counts take one byte.
        let typed = (uleb(dex, &mut at) as i8) << 1 >> 1;
        for _ in 0..2 * typed.unsigned_abs() + u8::from(typed <= 0) {
            uleb(dex, &mut at);
        }
    }
    &dex[start..at]
}

/// A compact offset table, as its blocks and directory, and the position of the directory.
/// Its minimum is 0.
pub fn offset_table(offsets: &[usize]) -> (Vec<u8>, usize) {
    let (mut table, mut directory) = (Vec::new(), Vec::new());
    for block in offsets.chunks(16) {
        directory.push(table.len());
        let present = || block.iter().enumerate().filter(|(_, offset)| **offset != 0);
        table.extend(present().map(|(bit, _)| 1 << bit).sum::<u16>().to_be_bytes());
        let mut previous = 0;
        for (_, &offset) in present() {
            put_uleb(&mut table, (offset as u32).wrapping_sub(previous));
            previous = offset as u32;
        }
    }
    align(&mut table, 4);
    let position = table.len();
    put_words(&mut table, &directory);
    (table, position)
}
