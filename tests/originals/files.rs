//! The fixtures, and the ways into the library that these tests share.

use oattool_dex::{Quality, RestoreOptions};
use oattool_reader::{Extraction, Vdex};
use test_support::stored::bytes::word;
use test_support::stored::holders::android9_compact;

/// Sample.java as dx compiles it.
pub(crate) const DX: &[u8] = include_bytes!("../../fixtures/originals/dx.dex");
/// The same and one more class, as dexmerger joins them.
pub(crate) const MERGED: &[u8] = include_bytes!("../../fixtures/originals/merged.dex");
/// Sample.java as D8 compiles it for API level 26, which is version 038.
pub(crate) const D8: &[u8] = include_bytes!("../../fixtures/originals/d8.dex");

/// Where a VDEX 019 and a VDEX 010 have their first location checksum.
pub(crate) const CHECKSUM_IN_019: usize = 20;
pub(crate) const CHECKSUM_IN_010: usize = 24;

/// A VDEX 019 with all of `original` as one quickened CompactDex.
pub(crate) fn compact_vdex(original: &[u8]) -> Vec<u8> {
    android9_compact("019", original, std::slice::from_ref(&(0..word(original, 96))))
}

/// The first DEX of `vdex`, as `extract-dex` restores it.
pub(crate) fn restore(vdex: &[u8]) -> (Quality, Vec<u8>) {
    restore_with(vdex, RestoreOptions::new().reorder_classes(true))
}

pub(crate) fn restore_with(vdex: &[u8], options: RestoreOptions) -> (Quality, Vec<u8>) {
    let vdex = Vdex::parse(vdex).unwrap();
    let restored = Extraction::of_vdex(&vdex).unwrap().restored_with(0, options).unwrap();
    (restored.quality().clone(), restored.bytes().to_vec())
}

/// Asserts that the result is `original`, and is known to be.
#[track_caller]
pub(crate) fn assert_exact((quality, bytes): (Quality, Vec<u8>), original: &[u8]) {
    assert_eq!(quality, Quality::Exact);
    assert!(bytes == original, "it is called exact, and is not");
}
