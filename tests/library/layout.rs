//! Exact bytes and places, as real files have them.

use oattool_reader::{ChecksumCheck, ClassId, ClassKind, Isa, Oat, Place, versions};
use oattool_writer::{Builder, Model, Spec};
use object::LittleEndian as Le;
use object::elf::FileHeader32;
use object::read::elf::{FileHeader, SectionHeader};

use crate::exercise::{DEX, DEX2};
use crate::synthetic;

fn word(bytes: &[u8], at: usize) -> u32 {
    u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap())
}

fn region<'a>(oat: &Oat<'a>, name: &str) -> &'a [u8] {
    let region = oat.regions().into_iter().find(|region| region.name() == name).unwrap();
    &oat.bytes()[region.offset()..][..region.size()]
}

fn demo(version: u16) -> Builder<'static> {
    let builder = Builder::new(version, Isa::Arm)
        .unwrap()
        .dex(DEX, "/a.apk")
        .unwrap()
        .dex(DEX2, "/a.apk")
        .unwrap();
    builder.code("Demo.answer", &[1, 2, 3, 4]).unwrap().code("Demo.seven", &[5, 6]).unwrap()
}

fn from_spec(text: &str) -> oattool_writer::Result<Vec<u8>> {
    let read = |name: &str| {
        Ok(if name == "classes.dex" {
            DEX
        } else if name == "a" {
            &[0; 4][..]
        } else {
            &[0; 256][..]
        })
    };
    Ok(Spec::parse(text.as_bytes())?.model(b"a.odex", read)?.emit()?.oat().to_vec())
}

#[test]
fn three_of_34_methods_give_a_bitmap_of_two_words_and_three_entries() {
    let dex = synthetic::dex("a", &[34], 1);
    // Android 4.4 has no bitmaps.
    for version in versions().map(|version| version.number()).filter(|&version| version >= 39) {
        let builder = Builder::new(version, Isa::X86).unwrap().dex(&dex, "a.apk").unwrap();
        let built = [1, 8, 33]
            .iter()
            .fold(builder, |builder, at| builder.code(&format!("0:0:{at}"), &[*at]).unwrap())
            .build()
            .unwrap();
        let oat = Oat::parse(built.oat()).unwrap();
        let class = region(&oat, "classes");
        assert_eq!(word(class, 0) >> 16, 1);
        assert_eq!(word(class, 4), if version < 194 { 8 } else { 34 });
        assert_eq!((word(class, 8), word(class, 12)), (1 << 1 | 1 << 8, 1 << 1));
        assert_eq!(class.len(), 16 + 3 * if version == 39 { 8 } else { 4 });
        assert!(oat.entries().map(|(id, _)| id.position()).eq([1, 8, 33]));
    }
}

#[test]
fn a_large_file_is_the_same_whichever_way_it_is_written() {
    let dex = synthetic::dex("a", &[1], 1);
    let builder = Builder::new(183, Isa::X86).unwrap().dex(&dex, "a.apk").unwrap();
    let model = builder.code("0:0:0", &vec![7; 3 << 20]).unwrap().into_model();
    let mut seeking = std::io::Cursor::new(b"start".to_vec());
    seeking.set_position(5);
    model.emit().unwrap().oat().write_seeking(&mut seeking).unwrap();
    assert!(seeking.get_ref()[5..] == model.emit().unwrap().oat().to_vec());
    assert_eq!(seeking.position(), seeking.get_ref().len() as u64);
}

#[test]
fn the_class_type_follows_the_entries() {
    let dex = synthetic::dex("a", &[2], 1);
    let builder = Builder::new(183, Isa::X86).unwrap().dex(&dex, "a.apk").unwrap();
    let mut model = builder.code("0:0:0", &[1]).unwrap().code("0:0:1", &[1]).unwrap().into_model();
    let id = ClassId::new(0, 0);
    let kind = |model: &Model| {
        Oat::parse(&model.emit().unwrap().oat().to_vec()).unwrap().class(id).unwrap().kind()
    };
    assert_eq!(kind(&model), ClassKind::AllCompiled);
    model.clear(id.method(0)).unwrap();
    assert_eq!(kind(&model), ClassKind::SomeCompiled);
    model.clear(id.method(1)).unwrap();
    assert_eq!(kind(&model), ClassKind::NoneCompiled);
}

#[test]
fn an_arm_file_of_045_has_the_layout_of_android_5_1() {
    let built = demo(45).soname(format!("{}.odex", "n".repeat(43))).unwrap().build().unwrap();
    let header = FileHeader32::<Le>::parse(built.oat()).unwrap();
    assert_eq!((header.e_phoff(Le), header.e_phnum(Le), header.e_shnum(Le)), (0x34, 5, 8));
    let table = header.sections(Le, built.oat()).unwrap();
    let describe = |section| {
        (table.section_name(Le, section).unwrap(), section.sh_offset(Le), section.sh_size(Le))
    };
    let expected: [(&[u8], u32, u32); 7] = [
        (b".dynsym", 0xd4, 0x40),
        (b".dynstr", 0x114, 0x4e),
        (b".hash", 0x164, 0x20),
        (b".rodata", 0x1000, 0x1000),
        (b".text", 0x2000, 28 + 4 + 28 + 2),
        (b".dynamic", 0x3000, 0x38),
        (b".shstrtab", 0x3038, 0x38),
    ];
    assert_eq!(table.iter().skip(1).map(describe).collect::<Vec<_>>(), expected);
}

#[test]
fn code_has_the_thumb_bit_and_identical_methods_share_it() {
    for version in versions() {
        let built =
            demo(version.number()).code("Demo.viaCall", &[1, 2, 3, 4]).unwrap().build().unwrap();
        let oat = Oat::parse(built.oat()).unwrap();
        let offsets: Vec<u32> = oat.entries().map(|(_, entry)| entry.code_offset()).collect();
        assert!(offsets.iter().all(|offset| offset & 1 == 1));
        assert!(offsets[0] == offsets[2] && offsets[0] != offsets[1]);
        assert!(matches!(oat.code_map().find(offsets[0] + 2), Place::Method([_, _], 2)));
    }
}

/// The order of the bytes is spelled out here, and the sum is another crate's.
#[test]
fn the_checksum_of_183_covers_tables_then_code_then_header() {
    let built = demo(183).build().unwrap();
    let oat = Oat::parse(built.oat()).unwrap();
    let data = &built.oat()[0x1000..];
    let (store_end, records_end) =
        (60 + word(data, 56) as usize, word(data, 24) as usize + region(&oat, "records").len());
    let hashed =
        [&data[store_end..records_end], oat.text(), &data[..8], &[0; 4], &data[12..store_end]]
            .concat();
    assert_eq!(oat.checksum(), adler2::adler32_slice(&hashed));
}

/// As in a stock overlay of Android 6, whose DEX is empty.
#[test]
fn a_dex_without_classes_restarts_the_checksum_up_to_064() {
    let dex = synthetic::dex("a", &[], 1);
    for (version, at, words) in [(7, 20, 8), (39, 24, 11), (64, 24, 8)] {
        let builder = Builder::new(version, Isa::Arm).unwrap().dex(&dex, "a.apk").unwrap();
        let built = builder.build().unwrap();
        let oat = Oat::parse(built.oat()).unwrap();
        // Only the executable offset and the trampolines are hashed after the record.
        let hashed = &built.oat()[0x1000 + at..][..4 * words];
        assert_eq!(oat.checksum(), adler2::adler32_slice(hashed));
        assert_eq!(oat.check_checksum(), ChecksumCheck::Matches);
    }
}

#[test]
fn a_flipped_bit_of_code_is_noticed_in_every_version() {
    for version in versions() {
        let dex = synthetic::dex("a", &[2], 1);
        let builder = Builder::new(version.number(), Isa::Arm).unwrap().dex(&dex, "a.apk").unwrap();
        let mut bytes = builder.code("0:0:1", &[1, 2]).unwrap().build().unwrap().oat().to_vec();
        let oat = Oat::parse(&bytes).unwrap();
        let last = oat.data_offset() + oat.executable_offset() as usize + oat.text().len() - 1;
        bytes[last] ^= 1;
        let oat = Oat::parse(&bytes).unwrap();
        assert!(
            matches!(oat.check_checksum(), ChecksumCheck::Differs { .. }),
            "{}",
            version.number()
        );
        // The wrong checksum stays as long as nothing is edited.
        assert_eq!(
            Model::read(&oat, None).unwrap().emit().unwrap().oat().first_difference(&bytes),
            None
        );
    }
}

#[test]
fn an_unknown_version_is_read_only_if_a_neighbours_layout_fits() {
    let spec = |version, layout| {
        format!(
            "version = {version}\nlayout = {layout}\nisa = 'arm'\n[[dex]]\nfile = 'classes.dex'"
        )
    };
    for (version, layout) in [(46, 45), (181, 183), (233, 239), (236, 239), (270, 265)] {
        let bytes = from_spec(&spec(version, layout)).unwrap();
        let oat = Oat::parse(&bytes).unwrap();
        assert_eq!((oat.version(), oat.layout_version()), (version, layout));
    }
    assert_eq!(from_spec(&spec(100, 183)).unwrap_err().line(), Some(2));

    let mut bytes = demo(183).build().unwrap().oat().to_vec();
    bytes[0x1004..0x1007].copy_from_slice(b"100");
    assert!(
        Oat::parse(&bytes)
            .err()
            .unwrap()
            .to_string()
            .contains("OAT version 100 has an unknown layout")
    );
}

#[test]
fn samsungs_extra_word_is_found_and_left_out_of_the_checksum() {
    let dex = "[[dex]]\nfile = 'classes.dex'\nvendor_table = 'table'\n";
    for place in ["together", "each-before-its-dex"] {
        let bytes =
            from_spec(&format!("version = 39\nisa = 'arm'\nvendor_tables = '{place}'\n{dex}{dex}"))
                .unwrap();
        let oat = Oat::parse(&bytes).unwrap();
        assert_eq!(oat.classes().count(), 4);
        assert_eq!(
            region(&oat, "vendor tables").len(),
            if place == "together" { 512 } else { 256 }
        );
        assert_eq!(oat.check_checksum(), ChecksumCheck::Matches);
        assert_eq!(
            Model::read(&oat, None).unwrap().emit().unwrap().oat().first_difference(&bytes),
            None
        );
    }
}

/// Stored specs must open in every later release, so this checksum of the result never changes.
#[test]
fn a_spec_of_format_1_keeps_its_meaning() {
    let bytes = from_spec(include_str!("../../fixtures/everything.toml")).unwrap();
    let oat = Oat::parse(&bytes).unwrap();
    assert_eq!(
        (oat.checksum(), oat.data_address(), oat.is_boot()),
        (0x1234_5678, 0x7000_1000, true)
    );
    assert_eq!(
        oat.keys().collect::<Vec<_>>(),
        [(&b"debuggable"[..], &b"true"[..]), (b"z", b"last first"), (b"\xff", b"\xfe\x01")]
    );
    assert!(oat.entries().map(|(id, _)| id.to_string()).eq(["0:0:2", "0:0:5"]));
    assert!(matches!(
        oat.code_map().find(oat.executable_offset() + 0x14),
        Place::Trampoline("resolution", 4)
    ));
    assert_eq!(
        Model::read(&oat, None).unwrap().emit().unwrap().oat().first_difference(&bytes),
        None
    );
    insta::assert_snapshot!(format!(
        "{} bytes, CRC-32 {:08x}",
        bytes.len(),
        crc32fast::hash(&bytes)
    ));
}
