//! Edits of a real file, and new files.

use oattool_reader::{App, ChecksumCheck, ClassId, Frame, Isa, MethodId, Oat};
use oattool_writer::{Builder, Checks, ErrorKind, Model, Recomputed, RoundTrip, Spec};
use test_support::synthetic;

use crate::{DEMO, DEX};

/// A method of the class `Demo`.
fn demo(position: u32) -> MethodId {
    ClassId::new(0, 0).method(position)
}

fn edited(edit: impl FnOnce(&mut Model<'_>)) -> Vec<u8> {
    let mut model = Model::read(&Oat::parse(DEMO).unwrap(), None).unwrap();
    edit(&mut model);
    model.emit().unwrap().oat().to_vec()
}

/// The words of the classes. Each has its status, and then seven for each method.
fn class_words(bytes: &[u8]) -> Vec<u32> {
    let regions = Oat::parse(bytes).unwrap().regions();
    let classes = regions.iter().find(|region| region.name() == "classes").unwrap();
    let (words, _) = bytes[classes.offset()..][..classes.size()].as_chunks();
    words.iter().copied().map(u32::from_le_bytes).collect()
}

fn entry(bytes: &[u8], position: usize) -> Vec<u32> {
    class_words(bytes)[1 + 7 * position..][..7].to_vec()
}

const BLANK: [u32; 7] = [0, 16, 0, 0, 0, 0, 0];

#[test]
fn the_tables_move_with_the_code() {
    let grown = edited(|model| drop(model.set_key(b"image-location", &[b'x'; 0x1000]).unwrap()));
    assert_eq!(entry(&grown, 3), [0x208d, 16, 0x8020, 0, 0x20a0, 0x2054, 0x20a2]);

    let mut back = Model::read(&Oat::parse(&grown).unwrap(), None).unwrap();
    back.set_key(b"image-location", b"/system/framework/boot.art").unwrap();
    assert_eq!(back.emit().unwrap().oat().first_difference(DEMO), None);
}

#[test]
fn an_edit_of_a_method_rewrites_its_whole_entry() {
    let bytes = edited(|model| {
        model.clear(demo(0)).unwrap();
        model.redirect(demo(1), demo(5), Checks::Enforce).unwrap();
        model.set_code(demo(2), &[0x70, 0x47][..], Frame::new(32, 0x8000, 1)).unwrap();
    });
    assert_eq!(entry(&bytes, 0), BLANK);
    assert_eq!(entry(&bytes, 1), entry(DEMO, 5));
    let new = entry(&bytes, 2);
    assert_eq!(new[1..], [32, 0x8000, 1, 0, 0, 0]);
    // The size is aligned, and the code follows it with the Thumb bit set.
    assert_eq!(new[0] % 8, 5);
    assert_eq!(bytes[0x1000 + new[0] as usize - 5..][..6], [2, 0, 0, 0, 0x70, 0x47]);
    assert_eq!(Oat::parse(&bytes).unwrap().check_checksum(), ChecksumCheck::Matches);
}

#[test]
fn no_other_key_fits() {
    let error = Builder::new(8, Isa::Arm).unwrap().key("pic", "true").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unsupported);
}

#[test]
fn a_new_class_has_a_blank_entry_for_each_method() {
    let dex = synthetic::dex("a", &[2, 0, 1], 1);
    let built = Builder::new(7, Isa::X86).unwrap().dex(&dex, "a.apk").unwrap().build().unwrap();
    let verified = [7];
    let expected = [&verified[..], &BLANK, &BLANK, &verified, &verified, &BLANK].concat();
    assert_eq!(class_words(built.oat()), expected);

    // The class without methods restarts the sum.
    let last_class: Vec<u8> = expected[16..].iter().flat_map(|word| word.to_le_bytes()).collect();
    assert_eq!(Oat::parse(built.oat()).unwrap().checksum(), adler2::adler32_slice(&last_class));
}

/// Whether a second native method restarts the sum is up to chance in dex2oat.
#[test]
fn a_checksum_that_restarted_earlier_is_right_too_and_is_kept() {
    let dex = synthetic::dex("a", &[2], 1);
    let builder = Builder::new(7, Isa::X86).unwrap().dex(&dex, "a.apk").unwrap();
    let built = builder.code("0:0:0", &[1]).unwrap().code("0:0:1", &[2]).unwrap().build().unwrap();
    let class: Vec<u8> = class_words(built.oat()).into_iter().flat_map(u32::to_le_bytes).collect();
    assert_eq!(Oat::parse(built.oat()).unwrap().checksum(), adler2::adler32_slice(&class));

    let mut bytes = built.oat().to_vec();
    let with_second_method = adler2::adler32_slice(&[&[2][..], &class].concat());
    bytes[0x1008..0x100c].copy_from_slice(&with_second_method.to_le_bytes());
    let app = App::parse(&bytes).unwrap();
    assert_eq!(app.oat().check_checksum(), ChecksumCheck::Matches);
    assert_eq!(RoundTrip::of(&app).unwrap().checksum(), Recomputed::Matches);
    let model = Model::read(app.oat(), None).unwrap();
    assert!(model.unpack().unwrap().spec().contains(&format!("{with_second_method:#010x}")));
}

#[test]
fn a_spec_refuses_what_the_version_lacks() {
    let problem = |top: &str, row: &str| {
        let text = format!(
            "version = 7\nisa = 'arm'\ntext = 'a'\n{top}\n\
             [[dex]]\nfile = 'classes.dex'\nclasses = ['verified {row}', 'verified']"
        );
        let read = |name: &str| Ok(if name == "a" { &[0; 16][..] } else { DEX });
        let model = Spec::parse(text.as_bytes()).unwrap().model(b"a.odex", read);
        model.err().map(|error| error.to_string()).unwrap_or_default()
    };
    assert_eq!(problem("", "0x5/16/0/0/8/-/15"), "");
    assert!(problem("", "0x5/16/0/0/8/-/16").contains("a table that is out of range"));
    assert!(problem("", "0x5/8").contains("seven fields"));
    assert!(problem("isa_features = 1", "").contains("no such field"));
    assert!(problem("maps = 'a'", "").contains("no maps outside its code"));
}
