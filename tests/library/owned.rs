//! `Firmware` and `OwnedApp`, as a program uses them.

use std::io::Cursor;
use std::ops::ControlFlow;

use oattool_firmware::{
    Advice, ErrorKind, Firmware, OpenOptions, OwnedApp, SaveOptions, Search, WarningKind, deodex,
    extract, symbolize, unwatched, verify,
};
use oattool_reader::{Archive, Oat, StatusKind};
use serde_json::Value;
use test_support::exercise::{DEX, DEX2};
use test_support::scratch::{Scratch, apk};

const ODEX: &[u8] = include_bytes!("../../fixtures/demo-045.odex");

fn as_json(values: &[impl serde::Serialize]) -> Vec<Value> {
    values.iter().map(|value| serde_json::to_value(value).unwrap()).collect()
}

fn check<'v>(line: &'v Value, name: &str) -> &'v Value {
    line["checks"].as_array().unwrap().iter().find(|check| check["name"] == name).unwrap()
}

#[test]
fn an_app_outlives_its_firmware_and_goes_to_a_thread() {
    fn open() -> OwnedApp {
        let firmware = OpenOptions::new().bytes("a", ODEX.to_vec()).open(["a"]).unwrap();
        firmware.app(&firmware.apps().unwrap()[0]).unwrap()
    }
    let app = open();
    let status = std::thread::spawn(move || {
        let class = app.view().find_method("Demo.seven").unwrap().id().class();
        app.view().class(class).unwrap().compiled().status().kind()
    });
    assert_eq!(status.join().unwrap(), Some(StatusKind::Verified));
}

#[test]
fn the_reports_are_what_the_command_prints() {
    let scratch = Scratch::with(&[
        ("fw/app/Demo.apk", &apk(&[])),
        ("fw/app/Demo.odex", ODEX),
        ("fw/b.odex", &ODEX[..99]),
    ]);
    let (root, out) = (scratch.path("fw"), scratch.path("out"));
    let firmware = Firmware::open(&root).unwrap();
    let printed = |line: &str| scratch.run(&format!("{line} {} --json", root.display())).lines();

    let verified = firmware.verify(&verify::Options::new(), unwatched).unwrap();
    assert_eq!(as_json(verified.entries()), printed("verify"));
    let deodexed = firmware.deodex(&deodex::Options::in_place().dry_run(true), unwatched).unwrap();
    assert_eq!(as_json(deodexed.entries()), printed("deodex --dry-run"));
    let extracted = firmware.extract(&extract::Options::to(&out), unwatched).unwrap();
    assert_eq!(
        as_json(extracted.entries()),
        printed(&format!("extract-dex --overwrite -o {}", out.display()))
    );
    assert_eq!(
        [verified.entries().len(), deodexed.entries().len(), extracted.entries().len()],
        [2, 2, 3]
    );
}

#[test]
fn the_frames_of_a_log_are_what_the_command_prints() {
    let scratch = Scratch::with_fixture_folder("lines");
    let log = "a line\n    #00 pc 000000000000200d  /system/framework/demo.odex\n";
    scratch.write("log", log);
    let root = scratch.path("");
    let options = symbolize::Options::new();
    let found = Firmware::open(&root)
        .unwrap()
        .symbolize(Cursor::new(log), &options, |_| ControlFlow::Continue(()));
    let printed = scratch.json(&["symbolize", "--root", root.to_str().unwrap(), "log"]);
    assert_eq!(
        (as_json(found.unwrap().frames()), printed[0]["line"].as_u64()),
        (printed.clone(), Some(2))
    );
}

#[test]
fn a_cancelled_job_leaves_only_whole_files() {
    let scratch = Scratch::with(&[]);
    (0..20).for_each(|number| scratch.write(&format!("fw/{number}/a.odex"), ODEX));
    let firmware = Firmware::open(scratch.path("fw")).unwrap();
    let result =
        firmware.extract(&extract::Options::to(scratch.path("out")), |_| ControlFlow::Break(()));
    assert_eq!(result.unwrap_err().kind(), ErrorKind::Cancelled);
    assert_eq!(scratch.files("out"), ["0/Demo/classes.dex", "0/Demo/classes2.dex"]);
}

#[test]
fn saving_says_what_is_in_the_way_and_needs_the_image() {
    let scratch = Scratch::with(&[("a.odex", ODEX), ("b.odex", b"the user's")]);
    let firmware = Firmware::open(scratch.path("a.odex")).unwrap();
    let app = firmware.app(scratch.path("a.odex")).unwrap();
    let error =
        app.save(app.edit().unwrap(), &SaveOptions::to(scratch.path("b.odex"))).unwrap_err();
    assert_eq!((error.kind(), error.advice()), (ErrorKind::Exists, Some(Advice::Overwrite)));

    let bare = firmware.app_of(app.input().clone(), Search::Vdex).unwrap();
    assert!(bare.save(bare.edit().unwrap(), &SaveOptions::in_place()).is_err());
}

#[test]
fn verify_and_deodex_find_the_same_archive_from_system_other() {
    let scratch = Scratch::with(&[("fw/system_other/app/Demo/oat/arm/Demo.odex", ODEX)]);
    let archive_check = || check(&scratch.json(&["verify", "fw"])[0], "apk").clone();
    assert_eq!(archive_check()["detail"], "/system/app/Demo/Demo.apk is not at hand");
    scratch.write("fw/system/system/app/Demo/Demo.apk", apk(&[]));
    assert_eq!(
        archive_check()["detail"],
        "fw/system/system/app/Demo/Demo.apk has no DEX to compare"
    );
    scratch.ok("deodex fw --in-place");
    assert_eq!(archive_check()["result"], "ok");
}

#[cfg(unix)]
#[test]
fn a_folder_that_cannot_be_listed_is_reported() {
    let scratch =
        Scratch::with(&[("fw/system/app/Demo.odex", ODEX), ("fw/system/framework/a", b"")]);
    // Unlike permissions, a loop stops root too.
    std::os::unix::fs::symlink("arm", scratch.path("fw/system/framework/arm")).unwrap();
    let firmware = Firmware::open(scratch.path("fw/system/app")).unwrap();
    let report = firmware.verify(&verify::Options::new(), unwatched).unwrap();
    let [warning] = report.warnings() else { panic!("{report:?}") };
    assert_eq!(
        (warning.kind(), warning.path()),
        (WarningKind::Skipped, Some(&*scratch.path("fw/system/framework/arm")))
    );
}

#[test]
fn a_dalvik_odex_is_described_and_verified() {
    let mut odex = include_bytes!("../../fixtures/deodex/app-dalvik.odex").to_vec();
    let original = include_bytes!("../../fixtures/deodex/app.dex");
    let scratch = Scratch::with(&[("App.odex", &odex), ("App.apk", &apk(&[original]))]);
    let info = &scratch.json(&["info", "."])[0];
    assert_eq!(
        (&info["kind"], &info["dex_files"][0]["checksum"]),
        (&"odex".into(), &crc32fast::hash(original).into())
    );

    let archive_check = || check(&scratch.run("verify App.odex --json").lines()[0], "apk").clone();
    assert_eq!(archive_check()["result"], "unchecked");
    scratch.write("App.apk", apk(&[DEX]));
    assert_eq!(archive_check()["result"], "failed");

    odex[400] ^= 1;
    scratch.write("App.odex", odex);
    assert_eq!(
        check(&scratch.run("verify App.odex --json").lines()[0], "checksum")["result"],
        "failed"
    );
}

#[test]
fn an_archive_gives_the_dex_that_a_record_names() {
    let (oat, both, one) = (Oat::parse(ODEX).unwrap(), apk(&[DEX2, DEX]), apk(&[DEX]));
    let both = Archive::parse(&both).unwrap();
    let second = both.dex_for(&oat.records()[1]).unwrap();
    assert_eq!((second.name(), second.checksum()), ("classes2.dex", crc32fast::hash(DEX)));
    assert!(Archive::parse(&one).unwrap().dex_for(&oat.records()[1]).is_none());
}
