//! Writing the DEX of a sample. Follows "Dalvik executable format" in Android's documentation.

use std::collections::BTreeSet;

use oattool_dex::internal::{put_uleb, update_checksum};
use sha1::{Digest, Sha1};

use super::classes::{Class, Kind, Method};
use crate::error::Result;

const HEADER_SIZE: usize = 0x70;
const OBJECT: &str = "Ljava/lang/Object;";
const INT: &str = "I";
const NO_INDEX: usize = u32::MAX as usize;

const PUBLIC: u32 = 0x1;
const STATIC: u32 = 0x8;
const NATIVE: u32 = 0x100;
const ABSTRACT: u32 = 0x400;

/// A row of the DEX's map: the type of a section, its number of items, and its offset.
type Section = [usize; 3];

/// The id tables, each in the order that a DEX demands.
pub(super) struct Ids<'c> {
    pub(super) strings: Vec<&'c str>,
    pub(super) types: Vec<&'c str>,
    /// Each with its class and its name.
    pub(super) methods: Vec<(&'c str, &'c str)>,
}

impl<'c> Ids<'c> {
    pub(super) fn of(classes: &'c [Class]) -> Self {
        let types: BTreeSet<_> =
            classes.iter().map(|class| class.descriptor).chain([OBJECT, INT]).collect();
        let mut methods = BTreeSet::new();
        for class in classes {
            methods.extend(class.methods.iter().map(|method| (class.descriptor, &*method.name)));
        }
        let strings: BTreeSet<_> =
            methods.iter().map(|method| method.1).chain(types.clone()).collect();
        Self {
            strings: Vec::from_iter(strings),
            types: Vec::from_iter(types),
            methods: Vec::from_iter(methods),
        }
    }
}

fn index<T: Ord>(table: &[T], item: T) -> usize {
    table.partition_point(|other| *other < item)
}

fn put_words(out: &mut Vec<u8>, words: &[usize]) {
    out.extend(words.iter().flat_map(|&word| (word as u32).to_le_bytes()));
}

fn align(out: &mut Vec<u8>) {
    out.resize(out.len().next_multiple_of(4), 0);
}

/// A DEX of version 035 that defines `classes`, in their order.
pub(super) fn write(classes: &[Class]) -> Result<Vec<u8>> {
    let ids = Ids::of(classes);
    // Strings, types, prototypes, fields, methods and classes: how many, and the size of each.
    let tables = [
        (ids.strings.len(), 4),
        (ids.types.len(), 4),
        (1, 12),
        (0, 8),
        (ids.methods.len(), 8),
        (classes.len(), 32),
    ];
    let (mut map, mut data_start): (Vec<Section>, _) = (vec![[0, 1, 0]], HEADER_SIZE);
    for ((count, size), kind) in tables.into_iter().zip(1..) {
        map.push([kind, count, if count == 0 { 0 } else { data_start }]);
        data_start += count * size;
    }

    let mut file = vec![0; data_start];
    let code_items = append_code_items(&mut file, &mut map, classes);
    let strings = append_strings(&mut file, &mut map, &ids);
    let class_data = append_class_data(&mut file, &mut map, (classes, &ids), code_items);
    file[HEADER_SIZE..data_start].copy_from_slice(&id_tables(classes, &ids, &strings, &class_data));
    finish(file, map, data_start)
}

/// Gives the offset of each.
fn append_code_items(file: &mut Vec<u8>, map: &mut Vec<Section>, classes: &[Class]) -> Vec<usize> {
    const CONST_16: u16 = 0x13;
    const RETURN: u16 = 0x0f;
    let (start, mut offsets) = (file.len(), Vec::new());
    for method in classes.iter().flat_map(|class| &class.methods).filter(|it| it.has_bytecode()) {
        align(file);
        offsets.push(file.len());
        let ins = u16::from(method.kind != Kind::Static);
        // Registers, ins, outs and tries; no debug info; three code units.
        let units = [1 + ins, ins, 0, 0, 0, 0, 3, 0, CONST_16, method.value.into(), RETURN];
        file.extend(units.into_iter().flat_map(u16::to_le_bytes));
    }
    map.push([0x2001, offsets.len(), start]);
    offsets
}

/// Gives the offset of each.
fn append_strings(file: &mut Vec<u8>, map: &mut Vec<Section>, ids: &Ids<'_>) -> Vec<usize> {
    map.push([0x2002, ids.strings.len(), file.len()]);
    let append = |string: &&str| {
        let offset = file.len();
        put_uleb(file, string.chars().count() as u32);
        file.extend(string.bytes().chain([0]));
        offset
    };
    ids.strings.iter().map(append).collect()
}

/// Gives the offset of each class's, or 0 for a class without methods.
fn append_class_data(
    file: &mut Vec<u8>,
    map: &mut Vec<Section>,
    (classes, ids): (&[Class], &Ids<'_>),
    code_items: Vec<usize>,
) -> Vec<usize> {
    map.push([0x2000, classes.iter().filter(|it| !it.methods.is_empty()).count(), file.len()]);
    let (mut code_items, mut offsets) = (code_items.into_iter(), Vec::new());
    for class in classes {
        offsets.push(if class.methods.is_empty() { 0 } else { file.len() });
        if class.methods.is_empty() {
            continue;
        }
        let (direct, virtuals): (Vec<_>, Vec<_>) =
            class.methods.iter().partition(|it| it.kind == Kind::Static);
        [0, 0, direct.len(), virtuals.len()].iter().for_each(|&count| put_uleb(file, count as u32));
        for list in [direct, virtuals] {
            let mut previous = 0;
            for method in list {
                let id = index(&ids.methods, (class.descriptor, &method.name));
                let code = if method.has_bytecode() { code_items.next() } else { None };
                for value in
                    [(id - previous) as u32, access_flags(method), code.unwrap_or(0) as u32]
                {
                    put_uleb(file, value);
                }
                previous = id;
            }
        }
    }
    offsets
}

fn access_flags(method: &Method) -> u32 {
    match method.kind {
        Kind::Static => PUBLIC | STATIC,
        Kind::Virtual => PUBLIC,
        Kind::Abstract => PUBLIC | ABSTRACT,
        Kind::Native => PUBLIC | NATIVE,
    }
}

fn id_tables(classes: &[Class], ids: &Ids<'_>, strings: &[usize], class_data: &[usize]) -> Vec<u8> {
    let mut out = Vec::new();
    put_words(&mut out, strings);
    ids.types.iter().for_each(|name| put_words(&mut out, &[index(&ids.strings, name)]));
    put_words(&mut out, &[index(&ids.strings, INT), index(&ids.types, INT), 0]);
    for (class, name) in &ids.methods {
        // The first word also has the prototype, which is number 0.
        put_words(&mut out, &[index(&ids.types, class), index(&ids.strings, name)]);
    }
    for (class, &data) in classes.iter().zip(class_data) {
        let is_abstract = class.methods.iter().any(|method| method.kind == Kind::Abstract);
        let flags = if is_abstract { PUBLIC | ABSTRACT } else { PUBLIC };
        let [own, above] = [class.descriptor, OBJECT].map(|name| index(&ids.types, name));
        put_words(&mut out, &[own, flags as usize, above, 0, NO_INDEX, 0, data, 0]);
    }
    out
}

/// Adds the map and the header.
fn finish(mut file: Vec<u8>, mut map: Vec<Section>, data_start: usize) -> Result<Vec<u8>> {
    const LITTLE_ENDIAN: usize = 0x1234_5678;
    let tables: Vec<usize> =
        map[1..=6].iter().flat_map(|&[_, count, offset]| [count, offset]).collect();
    align(&mut file);
    let map_start = file.len();
    map.push([0x1000, 1, map_start]);
    map.retain(|&[_, count, _]| count > 0);
    put_words(&mut file, &[map.len()]);
    put_words(&mut file, map.as_flattened());

    let mut header = [&b"dex\n035\0"[..], &[0; 24]].concat();
    put_words(&mut header, &[file.len(), HEADER_SIZE, LITTLE_ENDIAN, 0, 0, map_start]);
    put_words(&mut header, &tables);
    put_words(&mut header, &[file.len() - data_start, data_start]);
    file[..HEADER_SIZE].copy_from_slice(&header);
    let signature = Sha1::digest(&file[32..]);
    file[12..32].copy_from_slice(&signature);
    update_checksum(&mut file, 0)?;
    Ok(file)
}

#[cfg(test)]
mod tests {
    use oattool_dex::Dex;

    use super::super::classes;

    #[test]
    fn each_dex_passes_the_checks_of_art() {
        for classes in classes::dex_files().iter().chain([&classes::of_another_app()]) {
            let bytes = super::write(classes).unwrap();
            let dex = Dex::parse(&bytes).unwrap();
            assert_eq!((dex.verify(), dex.class_count() as usize), (Ok(()), classes.len()));
        }
    }
}
