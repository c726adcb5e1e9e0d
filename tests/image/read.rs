//! Reading and checking images through the library.

use oattool_reader::image::{Image, Storage, Stub, Target};
use oattool_reader::{App, ErrorKind, ImageHeader, Oat};

use crate::forms::{self, Form, Packing};
use crate::made_up;

/// The same image without compression, so that a test can change its bytes.
pub(crate) fn uncompressed(form: Form) -> Form {
    Form { header: forms::HeaderForm { packing: Packing::None, ..form.header }, ..form }
}

#[test]
fn every_form_gives_the_same_methods() {
    for form in forms::ALL {
        let scratch = made_up::scratch(&form);
        let (odex, art) = (scratch.read("a.odex"), scratch.read("a.art"));
        let (oat, image) = (Oat::parse(&odex).unwrap(), Image::parse(&art).unwrap());
        image.check(&oat).unwrap();
        assert_eq!(image.storage() != Storage::Uncompressed, form.header.packing != Packing::None);

        let mut seen = Vec::new();
        for method in image.methods(&oat).unwrap() {
            let id = method.id().unwrap();
            let target = match method.target() {
                Target::Code(offset) => {
                    let (_, entry) = oat.entries().find(|entry| entry.0 == id).unwrap();
                    assert_eq!(oat.code(&entry).unwrap().offset(), offset);
                    "code"
                }
                Target::Stub(Stub::ToInterpreter) => "-",
                Target::Stub(stub) => stub.name(),
                other => panic!("{other:?}"),
            };
            seen.push(format!("{}{id} {target}", if method.is_copy() { "copy " } else { "" }));
        }
        let wanted = "0:0:0 -, 0:0:1 code, 0:0:2 code, 0:0:3 -, 0:0:4 -, 0:0:5 -, 0:1:0 -, \
                      0:1:1 generic-jni, 0:1:2 code, 1:0:0 resolution, copy 0:1:2 code";
        let wanted =
            wanted.replace("generic-jni", if form.is_4_4() { "resolution" } else { "generic-jni" });
        assert_eq!(seen.join(", "), wanted, "version {}", form.version);
    }
}

#[test]
fn any_changed_entry_point_or_range_fails_the_check() {
    for form in forms::ALL.map(uncompressed) {
        let scratch = made_up::scratch(&form);
        let (odex, art) = (scratch.read("a.odex"), scratch.read("a.art"));
        let (oat, image) = (Oat::parse(&odex).unwrap(), Image::parse(&art).unwrap());
        let check_with = |at: usize, added: u32| {
            let mut changed = art.clone();
            let word = u32::from_le_bytes(art[at..at + 4].try_into().unwrap());
            changed[at..at + 4].copy_from_slice(&word.wrapping_add(added).to_le_bytes());
            Image::parse(&changed).and_then(|image| image.check(&oat)).expect_err("it passed")
        };
        for method in image.methods(&oat).unwrap() {
            let at =
                (method.address() - image.address_range().start) as usize + form.method.entry_point;
            for added in [1, 4, 64, 0x1000, 0x100_0000] {
                let error = check_with(at, added);
                assert_eq!(error.kind(), ErrorKind::Mismatch);
                assert!(error.to_string().contains(&method.id().unwrap().to_string()), "{error}");
            }
        }
        for field in 0..5 {
            assert_eq!(check_with(form.header.oat + 4 * field, 4).kind(), ErrorKind::Mismatch);
        }
    }
}

#[test]
fn android_5_may_interpret_a_compiled_class_only_if_it_is_defined_twice() {
    let form = forms::ANDROID_5;
    let scratch = made_up::scratch(&form);
    scratch.write(
        "twice.toml",
        scratch.text("a.toml") + "[[dex]]\nfile = 'classes.dex'\nlocation = '/b.jar'",
    );
    scratch.ok("build twice.toml -o twice.odex");
    for (file, is_accepted) in [("a.odex", false), ("twice.odex", true)] {
        let odex = scratch.read(file);
        let app = App::parse(&odex).unwrap();
        let mut art = made_up::image(&form, &app);
        let methods = Image::parse(&art).unwrap().methods(app.oat()).unwrap();
        let [interpreted, compiled] = [0, 1].map(|index| {
            methods[index].address().get() as usize - made_up::BEGIN + form.method.entry_point
        });
        art.copy_within(interpreted..interpreted + 4, compiled);
        assert_eq!(Image::parse(&art).unwrap().check(app.oat()).is_ok(), is_accepted);
    }
}

#[test]
fn of_an_unknown_version_only_the_start_is_read() {
    let mut art = made_up::scratch(&forms::ANDROID_11).read("a.art");
    let checksum = Image::parse(&art).unwrap().header().oat_checksum();
    art[4..7].copy_from_slice(b"086");
    assert_eq!(Image::parse(&art).unwrap_err().kind(), ErrorKind::UnknownVersion);
    let header = ImageHeader::parse(&art).unwrap();
    assert_eq!(
        (header.version(), header.first_release(), header.oat_checksum()),
        (86, "11", checksum)
    );
}

/// The examples in the docs use this file. `UPDATE_FIXTURES=1` writes it anew.
#[test]
fn the_fixture_is_the_made_up_image_of_the_demo() {
    let (odex, vdex) = (
        include_bytes!("../../fixtures/demo-183.odex"),
        include_bytes!("../../fixtures/demo-183.vdex"),
    );
    let app = App::parse(odex).unwrap().with_vdex(vdex).unwrap();
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/image/demo-183.art");
    let image = made_up::image(&forms::ANDROID_11, &app);
    if std::env::var_os("UPDATE_FIXTURES").is_some() {
        std::fs::write(path, &image).unwrap();
    }
    assert!(std::fs::read(path).unwrap() == image);
}
