//! Real images. `OATTOOL_FIRMWARE` names a folder with firmware in it.

use std::fs;
use std::path::{Path, PathBuf};

use oattool_reader::image::{Image, Target};
use oattool_reader::{App, Oat};
use oattool_writer::{Checks, Model};

struct Pair {
    path: PathBuf,
    art: Vec<u8>,
    oat: Vec<u8>,
}

/// Every image whose OAT file is beside it.
fn pairs() -> impl Iterator<Item = Pair> {
    let paths = walkdir::WalkDir::new(test_support::real::root())
        .sort_by_file_name()
        .into_iter()
        .map(|entry| entry.unwrap().into_path());
    paths.filter(|path| path.extension().is_some_and(|extension| extension == "art")).filter_map(
        |path| {
            let read = |extension| fs::read(path.with_extension(extension)).ok();
            let oat =
                read("oat").or_else(|| read("odex")).filter(|oat| oat.starts_with(b"\x7fELF"))?;
            Some(Pair { art: read("art")?, oat, path })
        },
    )
}

/// The OAT file and image that `edit` makes of these two.
fn edited(
    path: &Path,
    oat: &[u8],
    art: &[u8],
    edit: impl FnOnce(&mut Model<'_>),
) -> (Vec<u8>, Vec<u8>) {
    let app = App::parse(oat).unwrap().with_image(art).unwrap();
    let mut model = Model::from_app(&app, Checks::Enforce).unwrap();
    edit(&mut model);
    let output = model.emit().unwrap();
    let first_boot_image = fs::read(path.with_file_name("boot.art")).ok();
    let update = oattool_writer::image::update(&app, &output, first_boot_image.as_deref());
    let (oat, art) = (
        output.oat().to_vec(),
        update.image().unwrap_or_else(|| panic!("{path:?}: {update:?}")).to_vec(),
    );
    Image::parse(&art).unwrap().check(&Oat::parse(&oat).unwrap()).unwrap();
    (oat, art)
}

#[test]
#[ignore = "needs firmware"]
fn every_image_fits_its_oat_file() {
    let (mut images, mut methods, mut faults) = (0, 0, Vec::new());
    for Pair { path, art, oat } in pairs() {
        let oat = Oat::parse(&oat).unwrap();
        match Image::parse(&art)
            .and_then(|image| image.check(&oat).and_then(|()| image.methods(&oat)))
        {
            Ok(found) => (images, methods) = (images + 1, methods + found.len()),
            Err(error) => faults.push(format!("{}: {error}", path.display())),
        }
    }
    println!("{images} images with {methods} methods fit");
    assert!(images > 0 && faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
#[ignore = "needs firmware"]
fn every_app_image_follows_a_move_of_text_and_its_undoing() {
    let mut apps = 0;
    for Pair { path, art, oat } in pairs().filter(|pair| !Oat::parse(&pair.oat).unwrap().is_boot())
    {
        let (moved_oat, moved_art) =
            edited(&path, &oat, &art, |model| _ = model.set_key(b"k", &[b'x'; 20_000]).unwrap());
        let text = |oat: &[u8]| Oat::parse(oat).unwrap().executable_offset();
        assert!(text(&moved_oat) > text(&oat));
        let (oat_again, art_again) =
            edited(&path, &moved_oat, &moved_art, |model| _ = model.remove_key(b"k").unwrap());
        // The header also tells how the data was compressed.
        let data = |art: &[u8]| {
            let image = Image::parse(art).unwrap();
            (image.oat_file_range(), image.unpacked()[image.regions()[0].size()..].to_vec())
        };
        // Without the build ID, which every edit renews, and the symbols, which are packed anew.
        let tables_and_code = |file: &[u8]| {
            let oat = Oat::parse(file).unwrap();
            file[oat.data_offset()..oat.file_offset_of(oat.text_range().end).get()].to_vec()
        };
        assert!(tables_and_code(&oat_again) == tables_and_code(&oat), "{}", path.display());
        assert!(data(&art_again) == data(&art), "{}", path.display());
        apps += 1;
    }
    println!("{apps} apps");
    assert!(apps > 0);
}

#[test]
#[ignore = "needs firmware"]
fn every_image_follows_a_cleared_method() {
    let mut images = 0;
    for Pair { path, art, oat } in pairs() {
        let methods = Image::parse(&art).unwrap().methods(&Oat::parse(&oat).unwrap()).unwrap();
        // Constructors come first in their class, and are never native.
        let compiled = methods.iter().filter(|method| matches!(method.target(), Target::Code(_)));
        let Some(id) = compiled.filter_map(|method| method.id()).min_by_key(|id| id.position())
        else {
            continue;
        };
        let (_, new_art) = edited(&path, &oat, &art, |model| _ = model.clear(id).unwrap());
        assert!(new_art != art, "{}", path.display());
        images += 1;
    }
    println!("{images} images");
    assert!(images > 0);
}
