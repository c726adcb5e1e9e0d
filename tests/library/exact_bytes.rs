//! Exact bytes and places, as real files have them.

use std::collections::BTreeMap;

use oattool_reader::{ChecksumCheck, ClassId, ClassKind, Isa, Oat, Place, versions};
use oattool_writer::{Builder, ErrorKind, Model, Spec};
use object::LittleEndian as Le;
use object::elf::FileHeader32;
use object::read::elf::{FileHeader, SectionHeader};
use test_support::exercise::{DEX, DEX2};
use test_support::synthetic;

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
fn a_flipped_bit_of_code_is_noticed_from_android_5_on() {
    // In Android 4.4 code without tables restarts the sum, and new code has none.
    for version in versions().filter(|version| version.number() >= 39) {
        let mut bytes = demo(version.number()).build().unwrap().oat().to_vec();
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
    for (version, layout) in [(46, 45), (181, 183), (233, 239), (236, 239), (270, 265), (270, 275)]
    {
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

const SMALL_SPEC: &str = "isa = 'arm'\n[[dex]]\nfile = 'classes.dex'\n";

/// The alignment of .text.
fn page_size(bytes: &[u8]) -> u32 {
    let table = FileHeader32::<Le>::parse(bytes).unwrap().sections(Le, bytes).unwrap();
    table.section_by_name(Le, b".text").unwrap().1.sh_addralign(Le)
}

/// The name, address and size of each dynamic symbol.
fn symbols(bytes: &[u8]) -> Vec<(String, u32, u32)> {
    let table = FileHeader32::<Le>::parse(bytes).unwrap().sections(Le, bytes).unwrap();
    let symbols = table.symbols(Le, bytes, object::elf::SHT_DYNSYM).unwrap();
    let describe = |symbol| {
        let name = String::from_utf8_lossy(symbols.symbol_name(Le, symbol).unwrap());
        (name.into_owned(), symbol.st_value.get(Le), symbol.st_size.get(Le))
    };
    symbols.iter().skip(1).map(describe).collect()
}

/// Asserts that a model of `bytes`, and its unpacked spec, both give them back.
#[track_caller]
fn assert_kept_whole(bytes: &[u8]) {
    let model = Model::read(&Oat::parse(bytes).unwrap(), None).unwrap();
    assert_eq!(model.emit().unwrap().oat().first_difference(bytes), None);
    let unpacked = model.unpack().unwrap();
    let files: BTreeMap<_, _> =
        unpacked.files().map(|(name, file)| (name, file.to_vec())).collect();
    let spec = Spec::parse(unpacked.spec().as_bytes()).unwrap();
    let again = spec.model(b"other.odex", |name| Ok(&files[name])).unwrap();
    assert_eq!(again.emit().unwrap().oat().first_difference(bytes), None);
}

#[test]
fn a_spec_takes_a_release_or_a_number_between_rows() {
    for (stated, version, layout) in
        [("'android-8.1'", 131, 131), ("184", 184, 183), ("238", 238, 239)]
    {
        let spec = Spec::parse(format!("version = {stated}\n{SMALL_SPEC}").as_bytes()).unwrap();
        let model = spec.model(b"a.odex", |_| Ok(DEX)).unwrap();
        let output = model.emit().unwrap();
        let bytes = output.oat().to_vec();
        let oat = Oat::parse(&bytes).unwrap();
        assert_eq!((oat.version(), oat.layout_version()), (version, layout));
        let is_warned = output.warnings().iter().any(|text| text.contains("not a known version"));
        assert_eq!(is_warned, version != layout);
    }
}

#[test]
fn new_files_of_239_and_241_have_16_kib_pages_but_specs_keep_their_4() {
    for version in [239, 241] {
        let built = demo(version).build().unwrap();
        assert_eq!(page_size(built.oat()), 0x4000);
        assert_kept_whole(built.oat());
        let of_spec = from_spec(&format!("version = {version}\n{SMALL_SPEC}")).unwrap();
        assert_eq!(page_size(&of_spec), 0x1000);
        assert_kept_whole(&of_spec);
    }
}

#[test]
fn development_files_of_137_keep_the_sizes_of_their_symbols() {
    let elf = "[elf]\nsymbol_sizes = true\ndex_size = 0x2000";
    let bytes = from_spec(&format!("version = 137\ntext = 'text'\n{SMALL_SPEC}{elf}")).unwrap();
    let size =
        |wanted: &str| symbols(&bytes).into_iter().find(|symbol| symbol.0 == wanted).unwrap().2;
    assert_eq!((size("oatexec"), size("oatdex")), (256, 0x2000));
    assert_kept_whole(&bytes);
}

#[test]
fn a_file_of_275_has_profile_metadata_and_marks_its_strings_but_has_no_room_for_the_vdex() {
    let elf = "[elf]\nbss = { methods = 8, roots = 4, strings = 12 }";
    let bytes = from_spec(&format!("version = 275\n{SMALL_SPEC}{elf}")).unwrap();
    assert_eq!(region(&Oat::parse(&bytes).unwrap(), "profile metadata"), [0; 8]);
    let expected = [
        ("oatbss", 0x4000, 8),
        ("oatbssmethods", 0x4000, 8),
        ("oatbssroots", 0x4008, 16),
        ("oatbssstrings", 0x400c, 12),
        ("oatbsslastword", 0x4014, 4),
    ];
    assert_eq!(symbols(&bytes)[2..], expected.map(|(name, at, size)| (name.to_owned(), at, size)));
    assert_kept_whole(&bytes);
}

/// A boot file of 039 with every method of `Demo` compiled, and no room before its maps.
fn boot_file_of_039() -> Vec<u8> {
    let row = " 0x19/0".repeat(6);
    let text = format!(
        "version = 39\nisa = 'arm'\ntext = 'text'\nmaps = 'maps'\n[keys]\nspare = 'some bytes'\n\
         [header.trampolines]\nresolution = 0x80\n\
         [[dex]]\nfile = 'classes.dex'\nclasses = ['verified{row}', 'verified']"
    );
    let read = |name: &str| match name {
        "text" => Ok(&[0; 256][..]),
        "maps" => Ok(&[8, 0, 0, 0, 1][..]),
        _ => Ok(DEX),
    };
    let model = Spec::parse(text.as_bytes()).unwrap().model(b"boot.oat", read).unwrap();
    model.emit().unwrap().oat().to_vec()
}

#[test]
fn the_gc_maps_of_a_boot_file_stay_and_room_before_them_is_used_again() {
    let original = boot_file_of_039();
    let edit = |bytes: &[u8], work: &dyn Fn(&mut Model<'_>)| {
        let mut model = Model::read(&Oat::parse(bytes).unwrap(), None).unwrap();
        work(&mut model);
        model.emit().map(|output| output.oat().to_vec()).map_err(|error| error.kind())
    };
    let gc_map =
        |bytes: &[u8]| Oat::parse(bytes).unwrap().entries().last().unwrap().1.gc_map_offset();

    let cleared =
        edit(&original, &|model| drop(model.clear(ClassId::new(0, 0).method(1)).unwrap()));
    assert_eq!(Oat::parse(cleared.as_ref().unwrap()).unwrap().entries().count(), 5);
    assert_eq!(gc_map(&cleared.unwrap()), gc_map(&original));

    let shrunk = edit(&original, &|model| drop(model.remove_key(b"spare").unwrap())).unwrap();
    assert_eq!(gc_map(&shrunk), gc_map(&original));
    assert_kept_whole(&shrunk);
    let restored = edit(&shrunk, &|model| drop(model.set_key(b"spare", b"some bytes").unwrap()));
    assert!(restored.unwrap() == original);

    let grown = edit(&original, &|model| drop(model.set_key(b"one", b"too many").unwrap()));
    assert_eq!(grown.err(), Some(ErrorKind::NoRoom));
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
