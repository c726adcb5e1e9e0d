//! A program that uses the crates gets no wrong answer that the command would not give.

use std::error::Error as _;

use oattool_reader::{Address, Apex, App, ErrorKind, Isa, Oat, OatOffset, Place, Vdex};
use oattool_writer::{Builder, Checks, Model};
use test_support::exercise::{DEX, DEX2};

const ODEX: &[u8] = include_bytes!("../../fixtures/demo-183.odex");
const VDEX: &[u8] = include_bytes!("../../fixtures/demo-183.vdex");
const ODEX_045: &[u8] = include_bytes!("../../fixtures/demo-045.odex");

fn start_of(bytes: &[u8], name: &str) -> usize {
    let regions = Oat::parse(bytes).unwrap().regions();
    regions.iter().find(|region| region.name() == name).unwrap().offset()
}

#[test]
fn a_model_is_not_lent_another_records_dex() {
    let oat = Oat::parse(ODEX).unwrap();
    let mut model = Model::read(&oat, None).unwrap();
    // Both have two classes.
    assert_eq!(model.supply_dex(1, DEX).unwrap_err().kind(), ErrorKind::Mismatch);
    model.supply_dex(1, DEX2).unwrap();
    assert_eq!(model.names().find_method("com.example.Extra.one").unwrap().to_string(), "1:0:0");
}

#[test]
fn another_files_vdex_and_apk_are_refused() {
    let other = Builder::new(183, Isa::X86_64).unwrap().dex(DEX2, "a.apk").unwrap();
    let other = other.dex(DEX, "a.apk").unwrap().build().unwrap();
    let vdex = other.vdex().unwrap();
    let oat = Oat::parse(ODEX).unwrap();
    let apk = include_bytes!("../../fixtures/swapped/orig.apk");

    let kinds = [
        oat.dex(0, Some(&Vdex::parse(vdex).unwrap())).unwrap_err().kind(),
        App::parse(ODEX).unwrap().with_vdex(vdex).unwrap_err().kind(),
        App::parse(ODEX).unwrap().with_archive(apk).unwrap_err().kind(),
        Model::read(&oat, Some(&Vdex::parse(vdex).unwrap())).unwrap_err().kind(),
    ];
    assert_eq!(kinds, [ErrorKind::Mismatch; 4]);
}

#[test]
fn an_address_and_an_offset_lead_to_the_same_method() {
    let app = App::parse(ODEX).unwrap().with_vdex(VDEX).unwrap();
    let (map, wanted) = (app.oat().code_map(), app.find_method("Demo.viaCall").unwrap().id());
    for place in [map.find_address(Address::new(0x2035)), map.find_offset(OatOffset::new(0x1035))] {
        assert!(matches!(place, Place::Method([(id, _)], 5) if *id == wanted), "{place:?}");
    }
    assert!(matches!(map.find_address(Address::new(0x1035)), Place::Outside));
}

#[test]
fn a_file_that_would_not_be_rebuilt_is_refused_or_warned_of() {
    let mut odd = ODEX.to_vec();
    // The physical address in the first program header, which nothing reads.
    odd[64 + 24] ^= 1;
    let app = App::parse(&odd).unwrap();

    let error = Model::from_app(&app, Checks::Enforce).unwrap_err();
    assert_eq!((error.kind(), error.offset()), (ErrorKind::NotReproducible, Some(64 + 24)));
    assert!(error.is_forceable());

    let warnings = |model: Model| model.emit().unwrap().warnings().len();
    assert_eq!(warnings(Model::from_app(&app, Checks::Force).unwrap()), 1);
    assert_eq!(warnings(Model::read(app.oat(), None).unwrap()), 1);
    assert_eq!(warnings(Model::read(&Oat::parse(ODEX).unwrap(), None).unwrap()), 0);
}

#[test]
fn faults_are_told_apart_by_kind() {
    let kind = |bytes: &[u8]| Oat::parse(bytes).unwrap_err().kind();
    let header = start_of(ODEX, "header");
    let with = |at: usize, new: &[u8]| [&ODEX[..at], new, &ODEX[at + new.len()..]].concat();
    assert_eq!(kind(VDEX), ErrorKind::WrongFormat);
    assert_eq!(kind(&with(header + 4, b"999")), ErrorKind::UnknownVersion);
    assert_eq!(kind(&ODEX[..9000]), ErrorKind::Truncated);
    assert_eq!(kind(&with(header + 20, &[0xff; 4])), ErrorKind::LimitExceeded);

    let app = App::parse(ODEX).unwrap();
    assert_eq!(app.find_method("Demo.seven").unwrap_err().kind(), ErrorKind::MissingCompanion);
    let app = app.with_vdex(VDEX).unwrap();
    assert_eq!(app.find_method("Demo.eight").unwrap_err().kind(), ErrorKind::NotFound);
    assert_eq!(app.find_method("Demo.twice").unwrap_err().kind(), ErrorKind::Ambiguous);
}

#[test]
fn a_fault_in_a_dex_keeps_its_kind_offset_and_source_in_the_writer() {
    let cut = &DEX2[..200];
    let original = oattool_dex::Dex::parse(cut).unwrap_err();
    let mut model = Model::read(&Oat::parse(ODEX_045).unwrap(), None).unwrap();
    let error = model.supply_dex(1, cut).unwrap_err();
    assert_eq!((error.kind(), error.offset()), (original.kind(), Some(original.offset())));
    assert_eq!(error.source().unwrap().downcast_ref(), Some(&original));
}

#[test]
fn a_method_is_found_by_the_name_that_another_tool_prints() {
    let app = App::parse(ODEX_045).unwrap();
    let names = [
        "LDemo;->twice(J)J",
        "LDemo;.twice:(J)J",
        "long Demo.twice(long)",
        "Demo.twice(long):long",
        "Demo#twice(long)",
    ];
    for name in names {
        assert_eq!(app.find_method(name).unwrap().id().to_string(), "0:0:4", "{name}");
    }
    let in_trace = app.find_method("\tat Demo.viaCall(Demo.java:20)").unwrap();
    assert_eq!(in_trace.id().to_string(), "0:0:5");
}

#[test]
fn an_apex_gives_its_files() {
    let apex = Apex::parse(include_bytes!("../../fixtures/apex/demo.capex")).unwrap();
    let jar = apex.read("/javalib/demo.jar").unwrap();
    assert_eq!(jar, include_bytes!("../../fixtures/lines/demo.apk"));
    assert_eq!(apex.read("/javalib/other.jar").unwrap_err().kind(), ErrorKind::NotFound);
    assert_eq!(Apex::parse(&jar).unwrap_err().kind(), ErrorKind::WrongFormat);
}
