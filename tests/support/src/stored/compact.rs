//! Making CompactDex files that share their data.

use std::collections::HashMap;
use std::ops::Range;

use super::bytes::*;

/// The header of a CompactDex is this much longer, and the id tables move with it.
const SHIFT: usize = 24;

pub struct Compacted {
    /// The header and id tables of each file. `data_off` is still 0.
    pub files: Vec<Vec<u8>>,
    pub data: Vec<u8>,
}

/// Makes a CompactDex of each range of classes of `original`. They hold the code of `quickened`,
/// under the checksums of the original code.
pub fn compact(original: &[u8], quickened: &[u8], parts: &[Range<usize>]) -> Compacted {
    let Compacted { mut files, data } = lay_out(original, parts);
    for file in &mut files {
        let data_size = word(file, 104);
        set(file, 8, 0);
        set(file, 104, 0);
        let main = adler(&file[..136]).wrapping_mul(31) ^ adler(&file[136..]);
        set(file, 8, (main.wrapping_mul(31) ^ adler(&data[..data_size])) as usize);
        set(file, 104, data_size);
    }
    Compacted { files, data: lay_out(quickened, parts).data }
}

fn lay_out(dex: &[u8], parts: &[Range<usize>]) -> Compacted {
    // Items that both formats encode alike keep their offsets. Standard code is wiped out.
    let mut data = dex.to_vec();
    for member in members(dex).iter().filter(|member| member.code != 0) {
        data[member.code..instructions(dex, member.code).end].fill(0xee);
    }
    for (index, [kind, _, offset]) in map(dex).into_iter().enumerate() {
        if (1..=8).contains(&kind) {
            set(&mut data, word(dex, 52) + 12 + 12 * index, offset + SHIFT);
        }
    }
    let files = parts.iter().map(|classes| add_file(dex, classes, &mut data)).collect();
    Compacted { files, data }
}

fn add_file(dex: &[u8], classes: &Range<usize>, data: &mut Vec<u8>) -> Vec<u8> {
    let mut file = [&dex[..112], &[0; SHIFT], &dex[112..word(dex, 108)]].concat();
    let (owned_start, all) = (data.len(), members(dex));
    let (mut debug_offsets, mut moved) = (vec![0; word(dex, 88)], HashMap::new());
    for class in classes.clone().filter(|&class| word(dex, class_def(dex, class) + 24) != 0) {
        let (mut class_data, mut copied) = (Vec::new(), word(dex, class_def(dex, class) + 24));
        for member in all.iter().filter(|member| member.class == class) {
            class_data.extend(&dex[copied..member.code_field.start]);
            copied = member.code_field.start;
            if member.code != 0 {
                let code =
                    *moved.entry(member.code).or_insert_with(|| add_code(dex, member.code, data));
                put_uleb(&mut class_data, code as u32);
                debug_offsets[member.id as usize] = word(dex, member.code + 8);
                copied = member.code_field.end;
            }
        }
        class_data
            .extend(&dex[copied..all.iter().rfind(|m| m.class == class).unwrap().code_field.end]);
        set(&mut file, class_def(dex, class) + SHIFT + 24, data.len());
        data.extend(class_data);
    }
    align(data, 4);
    let (table_start, (table, directory)) = (data.len(), offset_table(&debug_offsets));
    data.extend(table);

    file[..8].copy_from_slice(b"cdex001\0");
    for field in (60..100).step_by(8) {
        set(&mut file, field, word(dex, field) + SHIFT);
    }
    for (field, value) in [
        (32, file.len()),
        (36, 136),
        (96, classes.len()),
        (100, class_def(dex, classes.start) + SHIFT),
        (104, data.len()),
        (108, 0),
        (112, usize::from(&dex[4..7] != b"035")),
        (116, table_start),
        (120, directory),
        (128, owned_start),
        (132, data.len()),
    ] {
        set(&mut file, field, value);
    }
    file
}

fn add_code(dex: &[u8], code: usize, data: &mut Vec<u8>) -> usize {
    let [registers, ins, outs, try_count] = [0, 2, 4, 6].map(|field| half(dex, code + field));
    let units = word(dex, code + 12) as u16;
    // Real files use the preheader for the length from 2048 units on; any split is valid.
    let (mut preheader, mut flags) = match units {
        ..32 => (Vec::new(), units << 5),
        _ => (vec![units & !31, 0], (units & 31) << 5 | 0x10),
    };
    let mut nibbles = 0;
    for (bit, count) in [registers - ins, ins, outs, try_count].into_iter().enumerate() {
        nibbles = nibbles << 4 | count & 15;
        if count > 15 {
            preheader.push(count & !15);
            flags |= 1 << bit;
        }
    }
    preheader.reverse();
    align(data, 2);
    put_halves(data, &preheader);
    let offset = data.len();
    put_halves(data, &[nibbles, flags]);
    data.extend(&dex[instructions(dex, code)]);
    if try_count != 0 {
        align(data, 4);
        data.extend(tries(dex, code));
    }
    offset
}
