//! Valid DEX files of any size, made without the code that is under test.

use sha1::{Digest, Sha1};

fn put(out: &mut Vec<u8>, words: &[usize]) {
    out.extend(words.iter().flat_map(|&word| (word as u32).to_le_bytes()));
}

fn put_uleb(out: &mut Vec<u8>, mut value: usize) {
    while value > 0x7f {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Class `i` is `L<package>/C<i>;` and has `method_counts[i]` methods `m<j>()V`, each of
/// `code_units` instructions. `package` must sort before `java`.
pub fn dex(package: &str, method_counts: &[usize], code_units: usize) -> Vec<u8> {
    let (classes, methods) = (method_counts.len(), method_counts.iter().sum::<usize>());
    let mut strings: Vec<String> =
        (0..classes).map(|class| format!("L{package}/C{class:05};")).collect();
    strings.extend(["Ljava/lang/Object;", "V"].map(String::from));
    let (object, void, types) = (classes, classes + 1, classes + 2);
    strings.extend(
        (0..method_counts.iter().copied().max().unwrap_or(0)).map(|method| format!("m{method:05}")),
    );

    let tables = [
        (1, strings.len(), 4),
        (2, types, 4),
        (3, 1, 12),
        (4, 0, 8),
        (5, methods, 8),
        (6, classes, 32),
    ];
    let (mut map, mut header_tables, mut data_start) = (vec![[0, 1, 0]], Vec::new(), 0x70);
    for (kind, count, size) in tables {
        map.push([kind, count, data_start]);
        header_tables.extend([count, if count == 0 { 0 } else { data_start }]);
        data_start += count * size;
    }

    let mut file = vec![0; data_start];
    map.push([0x2001, methods, file.len()]);
    let code_size = (16 + 2 * code_units).next_multiple_of(4);
    for method in 1..=methods {
        put(&mut file, &[1, 0, 0, code_units]);
        // `const/4 v0, 0` until the last, which is `return-void`.
        file.extend([0x12, 0].repeat(code_units - 1).into_iter().chain([0x0e, 0]));
        file.resize(data_start + method * code_size, 0);
    }

    let mut ids = Vec::new();
    map.push([0x2002, strings.len(), file.len()]);
    for string in &strings {
        put(&mut ids, &[file.len()]);
        put_uleb(&mut file, string.len());
        file.extend(string.bytes().chain([0]));
    }
    put(&mut ids, &(0..types).collect::<Vec<_>>());
    put(&mut ids, &[void, void, 0]);
    for (class, &count) in method_counts.iter().enumerate() {
        (0..count).for_each(|method| put(&mut ids, &[class, types + method]));
    }

    map.push([0x2000, method_counts.iter().filter(|&&count| count > 0).count(), file.len()]);
    let mut first_method = 0;
    for (class, &count) in method_counts.iter().enumerate() {
        put(
            &mut ids,
            &[
                class,
                1,
                object,
                0,
                u32::MAX as usize,
                0,
                if count == 0 { 0 } else { file.len() },
                0,
            ],
        );
        if count > 0 {
            [0, 0, count, 0].into_iter().for_each(|value| put_uleb(&mut file, value));
        }
        for method in 0..count {
            let (step, code) = (
                if method == 0 { first_method } else { 1 },
                data_start + (first_method + method) * code_size,
            );
            [step, 9, code].into_iter().for_each(|value| put_uleb(&mut file, value));
        }
        first_method += count;
    }
    file[0x70..data_start].copy_from_slice(&ids);

    let map_start = file.len().next_multiple_of(4);
    file.resize(map_start, 0);
    map.push([0x1000, 1, map_start]);
    map.retain(|item| item[1] > 0);
    put(&mut file, &[map.len()]);
    put(&mut file, map.as_flattened());

    let mut header = [&b"dex\n035\0"[..], &[0; 24]].concat();
    put(&mut header, &[file.len(), 0x70, 0x1234_5678, 0, 0, map_start]);
    put(&mut header, &header_tables);
    put(&mut header, &[file.len() - data_start, data_start]);
    file[..0x70].copy_from_slice(&header);
    let signature = Sha1::digest(&file[32..]);
    file[12..32].copy_from_slice(&signature);
    let checksum = adler2::adler32_slice(&file[12..]);
    file[8..12].copy_from_slice(&checksum.to_le_bytes());
    file
}
