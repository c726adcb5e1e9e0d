//! Reading methods: names, listings and source lines, from each encoding.

use std::fmt::Write;

use oattool_dex::{Code, Dex, Dialect};
use test_support::stored::bytes::set;
use test_support::stored::compact::compact;
use test_support::stored::quicken::{Casts, quicken};
use test_support::stored::{PLAIN, RICH, meaning};

fn codes<'a>(dex: Dex<'a>) -> impl Iterator<Item = (String, Code<'a>)> {
    let methods = (0..dex.class_count()).flat_map(move |index| dex.class(index).unwrap().methods());
    let methods = methods.map(Result::unwrap);
    methods.filter_map(|method| Some((method.name().unwrap().to_string(), method.code().unwrap()?)))
}

pub(crate) fn listing(dex: &[u8], dialect: Dialect) -> String {
    let mut text = String::new();
    for (_, code) in codes(Dex::parse(dex).unwrap()) {
        for instruction in code.instructions(dialect).map(Result::unwrap) {
            writeln!(text, "{:04x}: {instruction}", instruction.pc()).unwrap();
        }
    }
    text
}

/// `original` as one CompactDex, followed by its data.
pub(crate) fn compacted(original: &[u8]) -> Vec<u8> {
    let all = 0..Dex::parse(original).unwrap().class_count() as usize;
    let mut compacted = compact(original, original, &[all]);
    let size = compacted.files[0].len();
    set(&mut compacted.files[0], 108, size);
    [compacted.files.remove(0), compacted.data].concat()
}

#[test]
fn listings_are_those_of_dexdump() {
    for (dex, expected) in [
        (PLAIN, include_str!("../../fixtures/extract/plain.listing")),
        (RICH, include_str!("../../fixtures/extract/rich.listing")),
    ] {
        let expected = expected.replace('\r', "");
        assert_eq!(listing(dex, Dialect::Current), expected);
        assert_eq!(listing(&compacted(dex), Dialect::Current), expected);
    }
}

#[test]
fn quickened_opcodes_have_the_names_of_their_era() {
    let quickened = quicken(PLAIN, Casts::Kept).dex;
    let text = listing(&quickened, Dialect::Current);
    assert!(text.contains("0003: return-void-no-barrier\n"));
    assert!(text.contains("iget-wide-quick v0, v3, [obj+0148]\n"));
    assert!(text.contains("invoke-virtual/range-quick {v2}, [0148] // vtable #0148\n"));
    assert!(listing(&quickened, Dialect::Android5).contains("0003: return-void-barrier\n"));
}

#[test]
fn lines_come_from_the_debug_info() {
    for bytes in [PLAIN, &compacted(PLAIN)] {
        let dex = Dex::parse(bytes).unwrap();
        let code = |name| codes(dex).find(|(found, _)| found == name).unwrap().1;
        let copy = code("Ldemo/Fields;->copy(Ldemo/Fields;)V");
        let lines = [0, 3, 4, 7, 8, 30].map(|pc| copy.line(pc).unwrap().unwrap());
        assert_eq!(lines, [20, 20, 300, 300, 21, 21]);
        assert_eq!(code("Ldemo/Fields;->first()I").line(0).unwrap(), None);
        assert_eq!(dex.class(0).unwrap().source_file().unwrap().unwrap(), b"Fields.java");
    }
}

#[test]
fn large_counts_come_from_the_preheader() {
    let bytes = compacted(RICH);
    let (_, code) =
        codes(Dex::parse(&bytes).unwrap()).find(|(name, _)| name.contains("many")).unwrap();
    assert_eq!((code.registers(), code.ins(), code.outs()), (40, 17, 17));
}

#[test]
fn conversion_keeps_every_item_and_finds_the_version() {
    for (original, classes) in [(PLAIN, 0..2), (RICH, 0..3)] {
        let converted = Dex::parse(&compacted(original)).unwrap().to_standard().unwrap();
        meaning::assert_same(&converted, original, classes);
        assert_eq!(converted[..8], original[..8]);
    }
}

#[test]
fn default_methods_alone_need_version_037() {
    let mut original = PLAIN.to_vec();
    original[4..7].copy_from_slice(b"039");
    let converted = Dex::parse(&compacted(&original)).unwrap().to_standard().unwrap();
    assert_eq!(&converted[..8], b"dex\n037\0");
}
