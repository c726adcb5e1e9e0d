use oattool_reader::versions;
use serde_json::json;
use test_support::scratch::{Scratch, apk};

#[test]
fn the_fixtures_are_what_their_specs_give() {
    let scratch = Scratch::with_fixtures();
    let before = scratch.snapshot();
    scratch.ok("build demo-045.toml -o demo-045.odex --overwrite");
    scratch.ok("build demo-183.toml -o demo-183.odex --overwrite");
    assert!(scratch.snapshot() == before, "run fixtures/make.sh");
}

#[test]
fn every_version_and_isa_builds_verifies_and_round_trips() {
    let scratch = Scratch::with_fixtures();
    scratch
        .write("all/app.apk", apk(&[&scratch.read("classes.dex"), &scratch.read("classes2.dex")]));
    let mut count = 0;
    for (version, isa) in
        versions().flat_map(|version| version.isas().map(move |isa| (version.number(), isa)))
    {
        scratch.ok(&format!("build --dex all/app.apk --oat-version {version:03} --isa {isa} -o all/{version}-{isa}.odex"));
        scratch.build_demo(version, isa.name(), &format!("all/{version}-{isa}-code.odex"));
        count += 2;
    }
    let verified = scratch.ok("verify all");
    assert!(verified.stdout.ends_with(&format!("\n{count} ok\n")) && verified.stderr.is_empty());
    assert!(scratch.ok("roundtrip all").stdout.ends_with(&format!("\n{count} identical\n")));
    for (version, location) in [(124, "app.apk:classes2.dex"), (131, "app.apk!classes2.dex")] {
        let info = scratch.ok(&format!("info all/{version}-arm.odex --json")).lines().remove(0);
        assert_eq!(
            (&info["dex_files"][1]["location"], &info["soname"]),
            (&json!(location), &json!(format!("{version}-arm.odex")))
        );
    }
}

#[test]
fn an_unpacked_folder_builds_the_same_bytes_under_any_name() {
    let scratch = Scratch::with_fixtures();
    for name in ["demo-045", "demo-183"] {
        scratch.ok(&format!("unpack {name}.odex -o {name}"));
        insta::assert_snapshot!(
            format!("spec-of-{name}"),
            scratch.text(&format!("{name}/oat.toml"))
        );
        scratch.ok(&format!("build {name}/oat.toml -o other.odex --overwrite"));
        assert_eq!(scratch.read("other.odex"), scratch.read(&format!("{name}.odex")));
    }
    assert_eq!(scratch.read("other.vdex"), scratch.read("demo-183.vdex"));
}

#[test]
fn an_edited_spec_gives_a_consistent_file() {
    let scratch = Scratch::with_fixtures();
    scratch.ok("unpack demo-183.odex -o parts");
    scratch.edit("parts/oat.toml", "[keys]", &format!("[keys]\nlong = '{}'", "x".repeat(9000)));
    scratch.edit("parts/oat.toml", "\"verified - 0x10 0x20", "\"initialized - 0x20 -");
    scratch.edit("parts/oat.toml", "classes2.dex\"", "classes2.dex\"\nchecksum = 7");
    scratch.ok("build parts -o new.odex");
    // The made-up location checksum is the one thing that does not fit.
    let verified = scratch.run("verify new.odex").stdout;
    let faults: Vec<&str> = verified
        .lines()
        .skip(1)
        .filter(|line| !line.contains("not checked") && !line.contains("by ART"))
        .collect();
    assert!(matches!(faults[..], [fault] if fault.starts_with("  dex: DEX 1")), "{verified}");
    insta::assert_snapshot!(scratch.run("diff demo-183.odex new.odex").stdout);
}

#[test]
fn keys_and_locations_that_are_not_utf8_survive() {
    let scratch = Scratch::with_fixtures();
    let keys = "key_list = [['z', 'a'], [{ hex = 'ff' }, { hex = '0d 0a e9' }], ['z', '\"\\']]";
    scratch.write("odd.toml", format!("version = 88\nisa = 'arm'\n{keys}\n[[dex]]\nfile = 'classes.dex'\nlocation = {{ hex = '2fe9' }}"));
    scratch.ok("build odd.toml -o odd.odex");
    let store = b"z\0a\0\xff\0\r\n\xe9\0z\0\"\\\0\x02\0\0\0/\xe9";
    assert!(scratch.read("odd.odex").windows(store.len()).any(|window| window == store));
    scratch.ok("unpack odd.odex -o parts");
    scratch.ok("build parts/oat.toml -o again.odex");
    assert_eq!(scratch.read("again.odex"), scratch.read("odd.odex"));
}

#[test]
fn a_location_that_comes_twice_survives() {
    let scratch = Scratch::with_fixtures();
    scratch.ok("patch demo-045.odex --in-place --dex-location 1=/system/app/Demo/Demo.apk");
    scratch.ok("unpack demo-045.odex -o parts");
    scratch.ok("build parts -o again.odex");
    assert_eq!(scratch.read("again.odex"), scratch.read("demo-045.odex"));
}

#[test]
fn a_name_means_the_class_of_its_own_dex() {
    let scratch = Scratch::with_fixtures();
    scratch.edit("demo-183.toml", "classes2.dex", "classes.dex");
    scratch.edit("demo-183.toml", "com.example.Extra.one", "Demo.seven");
    scratch.write(
        "a.toml",
        scratch.text("demo-183.toml") + "[[dex.class]]\nname = 'Demo'\nstatus = 'NotReady'",
    );
    scratch.ok("build a.toml -o a.odex");
    let classes = scratch.ok("list a.odex --class Demo --json").lines();
    let found: Vec<_> =
        classes.iter().map(|class| json!([class["status"], class["entries"]])).collect();
    assert_eq!(found, [json!(["verified", 3]), json!(["not-ready", 1])]);
}

#[test]
fn a_mistake_is_reported_with_its_line() {
    let scratch = Scratch::with_fixtures();
    let good = scratch.text("demo-183.toml");
    for (old, new, message) in [
        ("location =", "place =", "line 7: unknown field `place`"),
        ("answer()I", "question()I", "line 10: method `LDemo;->question()I` does not exist"),
        ("version = 183", "version = 999", "line 2: unknown OAT version 999"),
        (
            "version = 183",
            "format = 2\nnew = 1",
            "line 2: this release of oattool reads specs of format 1",
        ),
        ("\"x86_64\"", "'mips'", "line 3: OAT 183 (Android 11) has no mips"),
        ("\"x86_64\"", "'z80'", "line 3: unknown instruction set `z80`"),
        ("b8 07", "b8 7", "line 15: odd hex"),
        ("b8 07", "b8 0g", "line 15: `g` is no hex digit"),
        ("LDemo;->seven()I", "com.example.Shape.area", "line 14: method 0:1:0 is abstract"),
        ("frame_size = 16", "frame_size = 20", "line 18: the frame size 20"),
        ("classes2.dex", "gone.dex", "line 24: gone.dex: cannot be opened"),
        ("isa =", "isa", "line 3: "),
    ] {
        scratch.write("bad.toml", good.replacen(old, new, 1));
        scratch.refuses("build bad.toml -o bad.odex", &format!("bad.toml: {message}"));
    }
}

#[test]
fn a_spec_saved_on_windows_works() {
    let scratch = Scratch::with_fixtures();
    let (expected, text) =
        (scratch.read("demo-045.odex"), scratch.text("demo-045.toml").replace('\n', "\r\n"));
    for text in [text.clone(), format!("\u{feff}{text}")] {
        let utf16 =
            |unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
        for bytes in [text.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
            scratch.write("saved.toml", bytes);
            scratch.ok("build saved.toml -o demo-045.odex --overwrite");
            assert_eq!(scratch.read("demo-045.odex"), expected);
        }
    }
    scratch.write("saved.toml", b"version = 45\n# caf\xe9\n");
    scratch.refuses("build saved.toml -o a.odex", "line 2: not UTF-8 or UTF-16");
}
