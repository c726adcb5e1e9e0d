//! The files that hold DEX files: VDEX of each version, DEX 041 containers and Dalvik's ODEX.

use std::ops::Range;

use super::bytes::*;
use super::compact::compact;
use super::quicken::{Casts, Record, quicken};

pub fn crc(bytes: &[u8]) -> usize {
    crc32fast::hash(bytes) as usize
}

/// A VDEX 006 or 010 of the quickened `originals`.
pub fn android8(version: &str, originals: &[&[u8]]) -> Vec<u8> {
    let (mut files, mut tables, mut lists) = (Vec::new(), Vec::new(), Vec::new());
    for original in originals {
        let quickened = quicken(original, Casts::Recorded);
        files.extend(quickened.dex);
        align(&mut files, 4);
        let mut list = Vec::new();
        for record in quickened.records {
            if version == "006" {
                put_words(&mut tables, &[record.pairs.len()]);
                tables.extend(record.pairs);
            } else if !record.values.is_empty() {
                list.extend([record.code, tables.len()]);
                put_words(&mut tables, &[2 * record.values.len()]);
                put_halves(&mut tables, &record.values);
            }
        }
        lists.push(list);
    }
    if version == "010" {
        let mut starts = Vec::new();
        for list in lists {
            starts.push(tables.len());
            put_words(&mut tables, &list);
        }
        put_words(&mut tables, &starts);
    }
    let mut vdex = format!("vdex{version}\0").into_bytes();
    put_words(&mut vdex, &[originals.len(), files.len(), 0, tables.len()]);
    put_words(&mut vdex, &originals.iter().map(|dex| crc(dex)).collect::<Vec<_>>());
    [vdex, files, tables].concat()
}

/// A VDEX 019 or 021 of one quickened, standard DEX.
pub fn android9(version: &str, original: &[u8]) -> Vec<u8> {
    let quickened = quicken(original, Casts::Recorded);
    with_shared_section(version, original, vec![quickened.dex], &[], &quickened.records)
}

/// A VDEX 019 or 021 with a quickened CompactDex for each range of classes.
pub fn android9_compact(version: &str, original: &[u8], parts: &[Range<usize>]) -> Vec<u8> {
    let quickened = quicken(original, Casts::Recorded);
    let compacted = compact(original, &quickened.dex, parts);
    with_shared_section(version, original, compacted.files, &compacted.data, &quickened.records)
}

fn with_shared_section(
    version: &str,
    original: &[u8],
    files: Vec<Vec<u8>>,
    data: &[u8],
    records: &[Record],
) -> Vec<u8> {
    let (mut tables, mut offsets) = (Vec::new(), vec![0; word(original, 88)]);
    for record in records.iter().filter(|record| !record.values.is_empty()) {
        offsets[record.id] = tables.len() + 1;
        put_uleb(&mut tables, record.values.len() as u32);
        put_halves(&mut tables, &record.values);
    }
    align(&mut tables, 4);
    let (list_offset, (list, directory)) = (tables.len(), offset_table(&offsets));
    put_words(&mut tables, &[0, directory]);
    tables.extend(list);

    let size: usize = files.iter().map(|file| 4 + file.len()).sum();
    let mut vdex = header9(version, "002", &vec![crc(original); files.len()]);
    put_words(&mut vdex, &[size, data.len(), tables.len()]);
    let data_start = vdex.len() + size;
    for mut file in files {
        put_words(&mut vdex, &[list_offset]);
        if file.starts_with(b"cdex") {
            set(&mut file, 108, data_start - vdex.len());
        }
        vdex.extend(file);
    }
    [&vdex, data, &tables].concat()
}

/// With `dex_section` "000", this is a whole VDEX that holds no DEX.
pub fn header9(version: &str, dex_section: &str, checksums: &[usize]) -> Vec<u8> {
    let mut vdex = format!("vdex{version}\0{dex_section}\0").into_bytes();
    put_words(&mut vdex, &[checksums.len(), 0]);
    if version == "021" {
        put_words(&mut vdex, &[0, 0]);
    }
    put_words(&mut vdex, checksums);
    vdex
}

/// A VDEX 027 whose DEX section is `files`.
pub fn android12(checksums: &[usize], files: &[u8]) -> Vec<u8> {
    let start = 60 + 4 * checksums.len();
    let end = start + files.len();
    let mut vdex = b"vdex027\0".to_vec();
    put_words(&mut vdex, &[4, 0, 60, 4 * checksums.len()]);
    put_words(&mut vdex, &[1, if files.is_empty() { 0 } else { start }, files.len()]);
    put_words(&mut vdex, &[2, end, 0, 3, end, 0]);
    put_words(&mut vdex, checksums);
    [&vdex, files].concat()
}

/// A DEX 041 container: the first class of `original`, then a member with the others.
pub fn container(original: &[u8]) -> Vec<u8> {
    // The longer header takes the place of the first string ids, so the table moves to the end.
    let mut first = [original, &original[112..][..4 * word(original, 56)]].concat();
    first[4..7].copy_from_slice(b"041");
    let size = first.len();
    for (field, value) in [
        (32, size),
        (36, 120),
        (60, original.len()),
        (104, 0),
        (108, 0),
        (112, size + 120),
        (116, 0),
    ] {
        set(&mut first, field, value);
    }
    let mut second = first[..120].to_vec();
    for (field, value) in
        [(32, 120), (96, word(original, 96) - 1), (100, class_def(original, 1)), (116, size)]
    {
        set(&mut second, field, value);
    }
    set(&mut first, 96, 1);
    seal(&mut first);
    seal(&mut second);
    [first, second].concat()
}

/// A Dalvik ODEX around `dex`, whose source had the CRC-32 of `original`.
pub fn dalvik_odex(dex: &[u8], original: &[u8]) -> Vec<u8> {
    let end = 40 + dex.len();
    let mut odex = b"dey\n036\0".to_vec();
    put_words(&mut odex, &[40, dex.len(), end, 16, end + 16, 0, 0, 0]);
    odex.extend(dex);
    put_words(&mut odex, &[0, crc(original), 27, 0]);
    odex
}
