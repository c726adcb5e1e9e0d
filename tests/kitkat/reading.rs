//! What the reader makes of a real file, and of damage to it.

use oattool_reader::{App, ChecksumCheck, ClassId, ClassKind, ErrorKind, Frame, Isa, Oat, Place};

use crate::DEMO;

/// Where `oatdata` is.
const BASE: usize = 0x1000;

/// The file offset of the first class.
fn first_class() -> usize {
    let regions = Oat::parse(DEMO).unwrap().regions();
    regions.iter().find(|region| region.name() == "classes").unwrap().offset()
}

fn with_word(at: usize, word: u32) -> Vec<u8> {
    let mut bytes = DEMO.to_vec();
    bytes[at..at + 4].copy_from_slice(&word.to_le_bytes());
    bytes
}

#[test]
fn the_header_has_the_boot_image_and_nothing_else() {
    let oat = Oat::parse(DEMO).unwrap();
    assert_eq!((oat.version(), oat.release(), oat.isa()), (7, "4.4", Isa::Arm));
    assert!(oat.keys().eq([(&b"image-location"[..], &b"/system/framework/boot.art"[..])]));
    assert_eq!((oat.image_patch_delta(), oat.is_boot()), (None, false));
    assert_eq!(oat.boot_oat_address(), Some(0x70a9_d000));
}

#[test]
fn an_entry_has_the_frame_and_the_tables() {
    let app = App::parse(DEMO).unwrap();
    let code = app.find_method("Demo.twice(I)I").unwrap().code().unwrap().unwrap();
    assert_eq!((code.start(), code.size()), (0x108c, 20));
    assert_eq!(code.frame().unwrap(), Some(Frame::new(16, 0x8020, 0)));
    // The vmap table is that of an earlier method.
    let tables = [("mapping tables", 0x10a0), ("vmap tables", 0x1054), ("gc maps", 0x10a2)];
    assert!(code.tables().eq(tables));

    let map = app.oat().code_map();
    assert!(matches!(map.find(0x109e), Place::Method([_], 0x12)));
    assert!(matches!(map.find(0x10a0), Place::Tables));
}

#[test]
fn a_blank_entry_is_a_method_without_code() {
    let shape = Oat::parse(DEMO).unwrap().class(ClassId::new(0, 1)).unwrap();
    assert_eq!(shape.status().name(), Some("initialized"));
    assert_eq!((shape.kind(), shape.method_count()), (ClassKind::SomeCompiled, Some(3)));
    assert!(shape.entries().map(|entry| entry.position()).eq([1, 2]));
}

#[test]
fn the_checksum_covers_what_follows_the_native_method() {
    let check = |bytes: &[u8]| Oat::parse(bytes).unwrap().check_checksum();
    assert_eq!(check(DEMO), ChecksumCheck::Matches);
    let oat = Oat::parse(DEMO).unwrap();
    let (_, last) = oat.entries().last().unwrap();
    let code = oat.code(&last).unwrap();
    let (_, mapping_table) = code.tables().next().unwrap();
    for at in [code.start(), mapping_table + 2] {
        let mut bytes = DEMO.to_vec();
        bytes[BASE + at as usize] ^= 1;
        assert!(matches!(check(&bytes), ChecksumCheck::Differs { .. }), "{at:#x}");
    }
}

#[test]
fn damage_to_a_class_is_named() {
    let (status, code_offset) = (first_class(), first_class() + 4);
    for (at, word, cause) in [(status, 1 << 16, "status"), (code_offset, 0x11, "code offset")] {
        let error = Oat::parse(&with_word(at, word)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Damaged);
        assert!(error.to_string().contains(cause), "{error}");
    }
    let mapping_table_in_rodata = with_word(code_offset + 16, 0x100);
    let error = Oat::parse(&mapping_table_in_rodata).unwrap().check_methods().unwrap_err();
    assert!(error.to_string().contains("a table offset is out of range"), "{error}");
}
