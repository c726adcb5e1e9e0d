//! The fixtures, and what each runtime makes of the app.

use std::sync::Arc;

use oattool_dex::deodex::{ClassPath, DalvikOdex, Deodexed, Deodexer, Library, Runtime};
use oattool_dex::{Dex, Dialect};
use sha1::{Digest, Sha1};

pub(crate) use test_support::exercise::deodex::{APP, CORE, FRAMEWORK};

/// `FRAMEWORK` as another build has it.
pub(crate) const OTHER_FRAMEWORK: &[u8] =
    include_bytes!("../../fixtures/deodex/framework-other.dex");
/// `APP` after the real dexopt of Android 4.4.
pub(crate) const DALVIK_ODEX: &[u8] = include_bytes!("../../fixtures/deodex/app-dalvik.odex");
/// `APP` after the real dex2oat of Android 4.4 or 5.0.
pub(crate) const ART_5_0: &[u8] = include_bytes!("../../fixtures/deodex/app-art5.dex");

/// The offsets of the fields of `Sizes` in Android 5.1 and 6, worked out from `LinkFields`.
const SIZES: [(&str, [u16; 2]); 11] = [
    ("e", [8, 8]),
    ("j", [12, 12]),
    ("k", [16, 16]),
    ("c", [20, 20]),
    ("d", [24, 24]),
    ("b", [40, 40]),
    ("h", [48, 48]),
    ("i", [52, 52]),
    ("f", [56, 54]),
    ("a", [60, 56]),
    ("g", [64, 57]),
];

pub(crate) fn dalvik() -> &'static [u8] {
    DalvikOdex::parse(DALVIK_ODEX).unwrap().dex().bytes()
}

/// Only `Sizes` is laid out differently than in 5.0.
pub(crate) fn art_5_1() -> Vec<u8> {
    let mut dex = ART_5_0.to_vec();
    for (at, [offset, _]) in accesses_to_sizes() {
        if dex[at] != APP[at] {
            dex[at + 2..at + 4].copy_from_slice(&offset.to_le_bytes());
        }
    }
    dex
}

/// Android 6 also has an opcode for each small type.
pub(crate) fn art_6() -> Vec<u8> {
    let mut dex = ART_5_0.to_vec();
    for (at, [_, offset]) in accesses_to_sizes() {
        dex[at] = match APP[at] {
            small_get @ 0x55..=0x58 => small_get - 0x55 + 0xef,
            small_put @ 0x5c..=0x5f => small_put - 0x5c + 0xeb,
            _ => dex[at],
        };
        dex[at + 2..at + 4].copy_from_slice(&offset.to_le_bytes());
    }
    dex
}

fn accesses_to_sizes() -> Vec<(usize, [u16; 2])> {
    let mut accesses = Vec::new();
    for (at, text) in instructions() {
        let row = SIZES.iter().find(|(name, _)| text.contains(&format!("Ldemo/Sizes;.{name}:")));
        accesses.extend(row.map(|row| (at, row.1)));
    }
    accesses
}

/// The offset of each instruction of `APP`, with its method and its text.
fn instructions() -> Vec<(usize, String)> {
    let (dex, mut found) = (Dex::parse(APP).unwrap(), Vec::new());
    for class in 0..dex.class_count() {
        for method in dex.class(class).unwrap().methods().map(Result::unwrap) {
            let Some(code) = method.code().unwrap() else { continue };
            for instruction in code.instructions(Dialect::Current).map(Result::unwrap) {
                let at = instruction.bytes().as_ptr().addr() - APP.as_ptr().addr();
                found.push((at, format!("{} {instruction}", method.name().unwrap())));
            }
        }
    }
    found
}

/// The offset of the first instruction of `APP` that is in `method` and has `text`.
#[track_caller]
pub(crate) fn offset_of(method: &str, text: &str) -> usize {
    let is_wanted = |line: &str| line.contains(&format!("->{method}(")) && line.contains(text);
    instructions().into_iter().find(|(_, line)| is_wanted(line)).unwrap().0
}

pub(crate) fn class_path(boot: &[&[u8]]) -> ClassPath {
    let library = |dex: &&[u8]| Library::new(Arc::new(dex.to_vec()), 0).unwrap();
    ClassPath::new(boot.iter().map(library).collect())
}

/// Deodexes `stored`, whose original was `APP`.
pub(crate) fn deodex<'a>(runtime: Runtime, boot: &[&[u8]], stored: &'a [u8]) -> Deodexed<'a> {
    deodex_to(runtime, boot, stored, APP)
}

pub(crate) fn deodex_to<'a>(
    runtime: Runtime,
    boot: &[&[u8]],
    stored: &'a [u8],
    to: &[u8],
) -> Deodexed<'a> {
    let dex = Dex::parse(stored).unwrap();
    Deodexer::new(runtime, &class_path(boot)).deodex(&dex, crc32fast::hash(to)).unwrap()
}

pub(crate) fn store_adler(dex: &mut [u8]) {
    let sum = adler2::adler32_slice(&dex[12..]);
    dex[8..12].copy_from_slice(&sum.to_le_bytes());
}

/// An original and its quickened form, after the same change to both.
pub(crate) struct Variant {
    pub(crate) original: Vec<u8>,
    pub(crate) stored: Vec<u8>,
}

impl Variant {
    /// `APP` and `ART_5_0` with `bytes` at `at`, and a header to match.
    pub(crate) fn with(at: usize, bytes: &[u8]) -> Self {
        let [mut original, mut stored] = [APP, ART_5_0].map(<[u8]>::to_vec);
        original[at..][..bytes.len()].copy_from_slice(bytes);
        stored[at..][..bytes.len()].copy_from_slice(bytes);
        if at >= 32 {
            let signature = Sha1::digest(&original[32..]);
            original[12..32].copy_from_slice(&signature);
        }
        store_adler(&mut original);
        stored[..32].copy_from_slice(&original[..32]);
        Self { original, stored }
    }
}

/// `sub-int` in place of an `add-int`: a sound DEX with other code.
pub(crate) fn swapped() -> Variant {
    Variant::with(offset_of("area", "add-int"), &[0xb1])
}
