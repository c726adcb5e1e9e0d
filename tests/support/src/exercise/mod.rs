//! What must hold for any bytes at all. The fuzzers and the seeded tests both run these.
//!
//! Each returns whether the bytes got past every refusal, and so reached what it checks.

pub mod crash;
pub mod deodex;
pub mod dex;
mod forms;
pub mod image;
pub mod rom;

pub use self::forms::{form_seeds, forms};
use oattool_reader::{Apex, App, ChecksumCheck, ClassId, Extraction, Frame, Oat, Region, Vdex};
use oattool_writer::{Checks, ChecksumPolicy, Model, RoundTrip, Spec, VdexModel};

pub const DEX: &[u8] = include_bytes!("../../../../fixtures/classes.dex");
pub const DEX2: &[u8] = include_bytes!("../../../../fixtures/classes2.dex");

/// An OAT file, and the VDEX that follows it after this marker, if one does.
pub const BEFORE_VDEX: &[u8] = b"--vdex--";

fn split(bytes: &[u8]) -> (&[u8], Option<Vdex<'_>>) {
    match bytes.windows(BEFORE_VDEX.len()).rposition(|window| window == BEFORE_VDEX) {
        Some(at) => (&bytes[..at], Vdex::parse(&bytes[at + BEFORE_VDEX.len()..]).ok()),
        None => (bytes, None),
    }
}

fn assert_covers(regions: &[Region], size: usize) {
    let end = regions.iter().fold(0, |end, region| {
        assert_eq!(region.offset(), end);
        end + region.size()
    });
    assert_eq!(end, size);
}

fn extract(extraction: &Extraction<'_>) {
    for index in 0..extraction.dex_count() {
        let _ = (extraction.restored(index), extraction.raw(index));
    }
}

pub fn oat(bytes: &[u8]) -> bool {
    let (bytes, vdex) = split(bytes);
    let Ok(oat) = Oat::parse(bytes) else { return false };
    assert_covers(&oat.regions(), bytes.len());
    let _ = (
        oat.check_symbols(),
        oat.check_methods(),
        oat.check_checksum(),
        oat.is_boot(),
        oat.build_id(),
    );
    let map = oat.code_map();
    for (_, entry) in oat.entries() {
        let _ =
            oat.code(&entry).map(|code| (code.frame(), code.positions(), code.tables().count()));
        let _ = [0, 1, 30].map(|step| map.find(entry.code_offset().wrapping_add(step)));
    }
    for index in 0..oat.records().len() {
        if let Ok(Some(dex)) = oat.dex(index, vdex.as_ref()) {
            let _ = oat.check_dex(index, &dex, vdex.as_ref());
        }
    }
    let _ = Extraction::of_oat(&oat, vdex.as_ref()).map(|extraction| extract(&extraction));
    app(bytes, vdex.as_ref());
    true
}

fn app(oat: &[u8], vdex: Option<&Vdex<'_>>) {
    let mut app = App::parse(oat).unwrap();
    vdex.iter().for_each(|vdex| app.offer_vdex("a.vdex", vdex.bytes()));
    let _ = (app.verify(), RoundTrip::of(&app));
    for method in app.methods().unwrap_or_default().iter().take(64) {
        let _ = method.address().map(|address| address.map(|address| app.symbolize(address)));
    }
    if let Ok(differences) = app.diff(&app) {
        assert!(differences.is_empty(), "{differences:?}");
    }
}

pub fn vdex(bytes: &[u8]) -> bool {
    extract(&Extraction::of_dalvik_odex(bytes));
    let Ok(vdex) = Vdex::parse(bytes) else { return false };
    assert_covers(&vdex.regions(), bytes.len());
    assert_eq!(VdexModel::read(&vdex).emit().first_difference(bytes), None);
    let _ = Extraction::of_vdex(&vdex).map(|extraction| extract(&extraction));
    let _ = oattool_reader::app::verify_vdex(&vdex, None);
    let _ = oattool_writer::verifier_dependencies(&vdex, |_| oattool_dex::Dex::parse(DEX).ok());
    true
}

pub fn apex(bytes: &[u8]) -> bool {
    Apex::parse(bytes).and_then(|apex| apex.read("/javalib/demo.jar")).is_ok()
}

/// Whatever a spec builds can be read.
pub fn spec(bytes: &[u8]) -> bool {
    let Ok(spec) = Spec::parse(bytes) else { return false };
    let read = |name: &str| match name {
        "classes.dex" | "dex0.dex" => Ok(DEX),
        "classes2.dex" | "dex1.dex" => Ok(DEX2),
        "original.vdex" => Ok(&include_bytes!("../../../../fixtures/demo-183.vdex")[..]),
        "text.bin" | "maps.bin" => Ok(&[0; 256][..]),
        "a" => Ok(&[0; 4][..]),
        _ => Err("there is no such file".to_owned()),
    };
    let _ = spec.files();
    let Ok(model) = spec.model(b"fuzz.odex", read) else {
        return false;
    };
    let Ok(output) = model.emit() else { return false };
    if output.oat().size() >= 1 << 20 {
        return false;
    }
    Oat::parse(&output.oat().to_vec()).unwrap();
    true
}

/// Whatever is read and written is read again, with or without edits.
pub fn rewrite(bytes: &[u8]) -> bool {
    let (bytes, vdex) = split(bytes);
    let Ok(oat) = Oat::parse(bytes) else { return false };
    // A borrowed layout is accepted only while every check holds, which an edit need not keep.
    if oat.version() != oat.layout_version() {
        return false;
    }
    let Ok(mut model) = Model::read(&oat, vdex.as_ref()) else {
        return false;
    };
    let Ok(first) = model.emit().map(|output| output.oat().to_vec()) else {
        return false;
    };
    let again = Oat::parse(&first).unwrap();
    assert!(again.keys().eq(oat.keys()));
    assert!(
        again
            .classes()
            .map(|(id, class)| (id, class.status()))
            .eq(oat.classes().map(|(id, class)| (id, class.status())))
    );
    let _ = model.unpack().map(|unpacked| Spec::parse(unpacked.spec().as_bytes()).unwrap());

    let method = |position: u32| ClassId::new(0, 0).method(position);
    // Android 4.4 has no keys.
    let has_grown = model.set_key(b"grow", &[b'x'; 5000]).is_ok();
    let _ = (model.redirect(method(2), method(1), Checks::Force), model.clear(method(1)));
    let _ =
        (model.set_code(method(3), &[1, 2, 3, 4][..], Frame::default()), model.replace_dex(1, DEX));
    model.set_checksum_policy(ChecksumPolicy::Recompute);
    let Ok(output) = model.emit() else { return false };
    let edited = output.oat().to_vec();
    let again = Oat::parse(&edited).unwrap();
    assert_eq!(again.key("grow").map(<[u8]>::len) == Some(5000), has_grown);
    if let Some(vdex) = output.vdex() {
        again.check_vdex(&Vdex::parse(&vdex.to_vec()).unwrap()).unwrap();
    }
    if first == bytes
        && oat.check_methods().is_ok()
        && oat.check_checksum() == ChecksumCheck::Matches
    {
        assert!(!matches!(again.check_checksum(), ChecksumCheck::Differs { .. }));
    }
    true
}
