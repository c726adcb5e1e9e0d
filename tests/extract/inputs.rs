//! What people bring beside sound OAT and VDEX files.

use std::fs::File;
use std::io::Cursor;

use oattool_reader::Isa;
use oattool_writer::Builder;
use test_support::scratch::oattool;
use test_support::stored::holders::{android9_compact, container};
use test_support::stored::meaning::assert_same;
use test_support::stored::run::Scratch;
use test_support::stored::{PLAIN, RICH};

use crate::kinds::extracted;

const DEX: &[u8] = include_bytes!("../../fixtures/classes.dex");
const DEX2: &[u8] = include_bytes!("../../fixtures/classes2.dex");
const ODEX: &[u8] = include_bytes!("../../fixtures/demo-045.odex");
const DM: &[u8] = include_bytes!("../../fixtures/inputs/base.dm");
/// Where `ODEX` has `oat\n`, and the end of what a loader maps of it.
const OAT_DATA: usize = 0x1000;
const MAPPED: usize = 0x3038;

fn zip_of(names: &[&str]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for name in names {
        zip.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[test]
fn a_loose_compact_dex_is_converted_and_a_container_is_split() {
    let vdex = android9_compact("019", PLAIN, std::slice::from_ref(&(0..2)));
    let raw = extracted(&vdex, &["--raw"], "quickened").remove(0);
    assert!(extracted(&raw, &[], "quickened")[0].starts_with(b"dex\n"));

    let members = extracted(&container(PLAIN), &[], "equivalent");
    assert_same(&members[0], PLAIN, 0..1);
    assert_same(&members[1], PLAIN, 1..2);

    let scratch = Scratch::with(&[
        ("in/App_classes.cdex", &raw),
        ("in/base.dm", DM),
        ("in/classes.dex", RICH),
        ("in/profile.dm", &zip_of(&["primary.prof"])),
    ]);
    assert_eq!(scratch.extract(&["in", "--json"]).results(), ["quickened", "exact", "exact"]);
    assert_eq!(
        scratch.files("out"),
        ["App_classes/classes.dex", "base/classes.dex", "base/classes2.dex"]
    );
    scratch.refuses("extract-dex in/classes.dex -o out", "needs no converting");
    scratch.refuses("verify in/profile.dm", "no primary.vdex");
}

#[test]
fn a_dm_file_stands_for_its_vdex() {
    assert_eq!(extracted(DM, &[], "exact"), [DEX, DEX2]);
    let scratch = Scratch::with_fixtures();
    scratch.write("base.dm", DM);
    assert_eq!(scratch.ok("info base.dm --json").lines()[0]["kind"], "vdex");
    scratch.ok("verify base.dm");
    scratch.ok("verify demo-183.odex --vdex base.dm");
    scratch.ok("patch base.dm --dex-checksum 0=12345678 -o patched.vdex");
    scratch.refuses("patch base.dm --dex-checksum 0=12345678 --in-place", "use -o");
}

#[test]
fn the_members_of_a_container_in_an_apk_count_as_its_dex_files() {
    let scratch = Scratch::with(&[
        ("c.odex", include_bytes!("../../fixtures/inputs/container.odex")),
        ("c.vdex", include_bytes!("../../fixtures/inputs/container.vdex")),
        ("c.apk", include_bytes!("../../fixtures/inputs/container.apk")),
    ]);
    let checks = scratch.ok("verify c.odex --apk c.apk --json").lines().remove(0);
    let apk = checks["checks"].as_array().unwrap().iter().find(|check| check["name"] == "apk");
    assert_eq!(apk.unwrap()["result"], "ok");
    let classes = scratch.ok("list c.odex --apk c.apk --json").lines();
    let mut names: Vec<_> = classes.iter().map(|class| class["name"].as_str().unwrap()).collect();
    names.dedup();
    assert!(names.len() == classes.len() && classes.len() >= 2, "{names:?}");

    scratch.ok("patch c.odex --dex-checksum 1=0 -o stale.odex");
    scratch.refuses("verify stale.odex --apk c.apk", "classes2.dex");
    scratch.ok("patch stale.odex --match-apk c.apk -o matched.odex");
    scratch.ok("verify matched.odex --apk c.apk");
    assert_eq!(scratch.read("matched.vdex"), scratch.read("c.vdex"));
}

#[test]
fn an_oat_file_without_section_headers_gives_its_dex_files() {
    let mapped = [&ODEX[..MAPPED], &[0; 0x4000 - MAPPED]].concat();
    for (remains, loss) in [
        (&mapped[..], "section"),
        (&ODEX[..11448], "cut short"),
        (&ODEX[..6000], "ends before its code"),
        (&ODEX[OAT_DATA..], "ELF wrapper is missing"),
    ] {
        let scratch = Scratch::with(&[("dumps/7f00.bin", remains)]);
        let run = scratch.ok("extract-dex dumps -o out --json");
        assert!(run.results() == ["exact"; 2] && run.stderr.contains(loss), "{run:?}");
        assert_eq!(scratch.read("out/Demo/classes.dex"), DEX);
        assert_eq!(scratch.read("out/Demo/classes2.dex"), DEX2);
        assert_eq!(scratch.run("patch dumps/7f00.bin --set-key a=b -o a.odex").code, 1);
    }
}

#[test]
fn a_dex_that_is_cut_off_fails_and_those_before_it_do_not() {
    for version in [39, 64, 88] {
        let mut builder = Builder::new(version, Isa::Arm).unwrap();
        for (dex, location) in [(DEX, "a.jar"), (RICH, "b.jar"), (DEX2, "c.jar"), (PLAIN, "d.jar")]
        {
            builder = builder.dex(dex, location).unwrap();
        }
        let oat = builder.build().unwrap().oat().to_vec();
        let cut = &oat[..crate::kinds::position(&oat, RICH) + 500];
        let run = Scratch::with(&[("boot.oat", cut)]).extract(&["boot.oat", "--json"]);
        assert_eq!(run.results(), ["exact", "failed", "failed", "failed"], "{version}");
        assert!(run.code == 1 && run.stderr.contains("after 500 of this DEX's"), "{run:?}");
    }
}

#[test]
fn a_damaged_oat_file_of_android_8_or_later_needs_its_vdex() {
    let scratch = Scratch::with_fixtures();
    let (oat, vdex) = (scratch.read("demo-183.odex"), scratch.read("demo-183.vdex"));
    scratch.write("lone.odex", &oat[..0x3000]);
    scratch.refuses("extract-dex lone.odex -o out", "its VDEX is not at hand");
    scratch.write("dump", [&oat[..0x3000], &vdex, &[0; 99]].concat());
    for arguments in ["lone.odex --vdex demo-183.vdex", "dump"] {
        let run = scratch.ok(&format!("extract-dex {arguments} -o out --overwrite --json"));
        assert_eq!(run.results(), ["exact"; 2]);
        assert!(run.lines()[0]["location"].is_string());
    }
}

#[test]
fn a_refused_file_is_named_with_the_next_step() {
    let crlf =
        |file: &[u8]| file.split(|&byte| byte == b'\n').collect::<Vec<_>>().join(&b"\r\n"[..]);
    let utf16 = [0xff, 0xfe].into_iter().chain(ODEX.iter().flat_map(|&byte| [byte, 0])).collect();
    let scratch = Scratch::with_fixtures();
    for (bytes, what, next_step) in [
        (b"7z\xbc\xaf\x27\x1c".to_vec(), "a 7z archive", "unpack it"),
        (zip_of(&["AndroidManifest.xml"]), "an APK", "oat/ISA/"),
        (crlf(ODEX), "line ends were translated, as `adb shell cat` does", "adb pull"),
        (crlf(&scratch.read("demo-183.vdex")), "line ends were translated", "adb pull"),
        (utf16, "PowerShell", "adb pull"),
    ] {
        scratch.write("input", bytes);
        for command in ["info", "extract-dex -o out"] {
            let run = scratch.run(&format!("{command} input"));
            assert!(run.code == 1 && run.stderr.contains(what), "{run:?}");
            assert!(run.stderr.contains(next_step), "{run:?}");
        }
    }
    scratch.write("tree/App.odex", crlf(ODEX));
    scratch.refuses("verify tree", "adb pull");
}

#[test]
fn an_apk_points_to_its_compiled_files() {
    let scratch =
        Scratch::with(&[("App.apk", &zip_of(&["res/a"])), ("oat/arm64/App.odex.xz", b"")]);
    scratch.refuses("extract-dex App.apk -o out", "App.odex.xz");
}

#[test]
fn a_dash_reads_standard_input() {
    let scratch = Scratch::with_fixtures();
    let piped = |file: &str, line: &str| {
        let mut command = scratch.command(oattool());
        command.args(line.split(' ')).stdin(File::open(scratch.path(file)).unwrap());
        command.output().unwrap().status.code()
    };
    assert_eq!(piped("demo-183.vdex", "extract-dex - -o out"), Some(0));
    assert_eq!(scratch.read("out/stdin/classes2.dex"), DEX2);
    for line in ["info -", "verify -", "list -", "roundtrip -", "diff - demo-045.odex"] {
        assert_eq!(piped("demo-045.odex", line), Some(0), "{line}");
    }
    assert_eq!(piped("demo-045.odex", "patch - --set-key a=b --in-place"), Some(1));
}
