use oattool_reader::{Oat, versions};
use serde_json::{Value, json};
use test_support::scratch::{Scratch, apk};
use test_support::synthetic;

/// The machine code of a method, if it has any.
fn code(scratch: &Scratch, file: &str, id: &str) -> Option<Vec<u8>> {
    let bytes = scratch.read(file);
    let oat = Oat::parse(&bytes).unwrap();
    let (_, entry) = oat.entries().find(|found| found.0.to_string() == id)?;
    Some(oat.code(&entry).unwrap().bytes().to_vec())
}

fn info(scratch: &Scratch, file: &str) -> Value {
    scratch.ok(&format!("info {file} --json")).lines().remove(0)
}

#[test]
fn each_edit_shows_in_diff_with_the_checksum_and_nothing_else() {
    let scratch = Scratch::with_fixtures();
    scratch.write("new.bin", [0x90, 0xc3]);
    let long = format!("--set-key zz={}", "x".repeat(20_000));
    let edits = [
        ("--clear Demo.answer", "method", "0:0:1"),
        ("--redirect LDemo;->answer()I=Demo.seven", "method", "0:0:1"),
        ("--code Demo.twice(J)J=new.bin", "method", "0:0:4"),
        ("--code 0:1:2=new.bin", "method", "0:1:2"),
        ("--class-status com.example.Shape=not-ready", "class", "0:1"),
        ("--dex-location 1=/b.apk", "dex", "1"),
        ("--dex-checksum 1=0xcafe", "dex", "1"),
        (&long, "key", "zz"),
        ("--remove-key concurrent-copying", "key", "concurrent-copying"),
    ];
    for version in versions().map(|version| version.number()) {
        scratch.build_demo(version, "x86", "in.odex");
        // Android 4.4 has no keys, and 8.0 is the first with the one that is removed.
        let has_it = |edit: &str| match edit.split_once(' ').unwrap().0 {
            "--set-key" => version >= 39,
            "--remove-key" => version >= 124,
            _ => true,
        };
        for (edit, kind, which) in edits.iter().filter(|edit| has_it(edit.0)) {
            let _ = std::fs::remove_file(scratch.path("out.vdex"));
            scratch.ok(&format!("patch in.odex -o out.odex --overwrite {edit}"));
            // A stored DEX that lacks its location checksum cannot be told from a swapped one.
            let fails = edit.starts_with("--dex-checksum");
            assert_eq!(scratch.run("verify out.odex").code, i32::from(fails), "{version} {kind}");
            let run = scratch.run("diff in.odex out.odex --json");
            let found: Vec<Value> = run
                .lines()
                .into_iter()
                .filter(|line| line["kind"] != "header" || line["field"] != "checksum")
                .collect();
            assert_eq!((run.code, found.len()), (1, 1), "{version} {kind}: {found:?}");
            assert!(
                found[0]["kind"] == *kind
                    && (found[0]["id"] == *which || found[0]["name"] == *which),
                "{found:?}"
            );
        }
    }
}

#[test]
fn it_prints_what_it_changed() {
    let scratch = Scratch::with_fixtures();
    let edits = "--clear Demo.seven --set-key pic=false --class-status 0:1=initialized --dex-location 0=/a.apk";
    let before = scratch.snapshot();
    insta::assert_snapshot!(scratch.ok(&format!("patch demo-045.odex --dry-run {edits}")).stdout);
    assert!(scratch.snapshot() == before);
    let line =
        scratch.ok(&format!("patch demo-045.odex -o out.odex --json {edits}")).lines().remove(0);
    assert_eq!(
        line["changes"][1],
        json!({ "subject": "key pic", "before": "true", "after": "false" })
    );
    assert_eq!(line["written"], json!(["out.odex"]));
}

#[test]
fn code_offsets_count_as_in_the_input_and_can_be_swapped() {
    let scratch = Scratch::with_fixtures();
    let long = "x".repeat(9000);
    scratch.ok(&format!("patch demo-045.odex -o out.odex --set-key a={long} --code-offset 0:0:1=0x103d --code-offset 0:0:2=4124"));
    assert_eq!(code(&scratch, "out.odex", "0:0:1"), code(&scratch, "demo-045.odex", "0:0:2"));
    assert_eq!(code(&scratch, "out.odex", "0:0:2"), code(&scratch, "demo-045.odex", "0:0:1"));
}

#[test]
fn risky_edits_need_force() {
    let scratch = Scratch::with_fixtures();
    for (edit, cause) in [
        ("--code-offset 0:0:1=0x1012", "no method's code starts"),
        ("--redirect Demo.twice(I)I=Demo.seven", "signatures differ"),
    ] {
        scratch.refuses(&format!("patch demo-183.odex -o out.odex --overwrite {edit}"), cause);
        scratch.ok(&format!("patch demo-183.odex -o out.odex --overwrite --force {edit}"));
    }
    scratch.refuses(
        "patch demo-183.odex --in-place --force --code-offset 0:0:1=0x9000",
        "out of range",
    );
}

#[test]
fn one_wrong_edit_stops_them_all() {
    let scratch = Scratch::with_fixtures();
    for (edit, cause) in [
        (
            "--clear Demo.twice",
            "is ambiguous; candidates:\n  0:0:3 LDemo;->twice(I)I\n  0:0:4 LDemo;->twice(J)J",
        ),
        ("--clear Demo.nothing", "does not exist; candidates:"),
        ("--clear Shape.name", "0:1 Lcom/example/Shape;"),
        ("--clear 0:0:6", "method 0:0:6 does not exist"),
        ("--clear 0:2:0", "class 0:2 does not exist"),
        ("--dex-location 2=a", "DEX 2 does not exist"),
        ("--code com.example.Shape.area=classes.dex", "is abstract"),
        ("--redirect Demo.seven=Demo.<init>", "no compiled code"),
        ("--class-status Demo=shiny", "no class status `shiny`"),
        ("--remove-key nothing", "key `nothing` does not exist"),
        ("--replace-dex 0=demo-183.toml", "DEX header"),
    ] {
        scratch
            .refuses(&format!("patch demo-183.odex --in-place --dex-checksum 0=1 {edit}"), cause);
    }
}

#[test]
fn indexes_work_without_the_dex() {
    let scratch = Scratch::with_fixtures();
    std::fs::remove_file(scratch.path("demo-183.vdex")).unwrap();
    scratch.refuses("patch demo-183.odex --in-place --clear Demo.seven", "without the DEX");
    scratch.refuses("patch demo-183.odex --in-place --redirect 0:1:2=0:0:1", "only its DEX knows");
    scratch.ok("patch demo-183.odex --in-place --clear 0:0:2 --redirect 0:0:3=0:0:1");
    assert_eq!(code(&scratch, "demo-183.odex", "0:0:2"), None);
    assert_eq!(code(&scratch, "demo-183.odex", "0:0:3").unwrap(), [0xb8, 42, 0, 0, 0, 0xc3]);
}

#[test]
fn a_boot_file_keeps_its_checksum_and_the_place_of_its_code() {
    let scratch = Scratch::with_fixtures();
    scratch.edit(
        "demo-183.toml",
        "[[dex]]",
        "[header.trampolines]\nresolution = 1\n[boot]\npinned_text = 0x4000\n[[dex]]",
    );
    scratch.edit("demo-183.toml", "isa =", "text = 'classes2.dex'\nisa =");
    scratch.ok("build demo-183.toml -o boot.oat");
    scratch.refuses(
        &format!("patch boot.oat --in-place --set-key a={}", "x".repeat(20_000)),
        "would move the code of a boot file",
    );
    scratch.refuses("patch boot.oat --in-place --replace-dex 1=classes.dex", "boot image");

    let before = info(&scratch, "boot.oat");
    assert!(
        scratch.ok("patch boot.oat -o out.oat --clear Demo.seven").stderr.contains("entry points")
    );
    assert_eq!(
        ["checksum", "executable_offset"]
            .map(|field| info(&scratch, "out.oat")[field] == before[field]),
        [true; 2]
    );
    assert!(
        scratch.ok("patch out.oat --in-place --checksum recompute").stderr.contains("every app")
    );
    scratch.ok("verify out.oat");
}

#[test]
fn new_code_stays_short_of_a_segment_that_old_code_addresses() {
    let scratch = Scratch::with_fixtures();
    scratch.write("large.bin", [0x90; 5000]);
    scratch.ok("patch demo-183.odex --dry-run --code Demo.seven=large.bin");
    scratch.edit("demo-183.toml", "[[dex]]", "[elf]\nbss = { roots = 8 }\n[[dex]]");
    scratch.ok("build demo-183.toml -o bss.odex");
    scratch.refuses("patch bss.odex --in-place --code Demo.seven=large.bin", "room for 4016 bytes");
    scratch.write("fits.bin", [0x90; 4016]);
    scratch.ok("patch bss.odex --in-place --code Demo.seven=fits.bin");
    assert_eq!(code(&scratch, "bss.odex", "0:0:2").unwrap().len(), 4016);
}

#[test]
fn debug_sections_follow_the_code_or_are_dropped() {
    let scratch = Scratch::with_fixtures();
    let symbol = |address: u32| [[0; 4], address.to_le_bytes(), [0; 4], [0; 4]].concat();
    scratch.write("symtab", [symbol(0), symbol(0x201d)].concat());
    let sections = "[[elf.section]]\nname = '.symtab'\nfile = 'symtab'\n[[elf.section]]\nname = '.debug_line'\nfile = 'symtab'";
    scratch.edit(
        "demo-045.toml",
        "[[dex]]",
        &format!("[elf]\ndebug_info_for = {{ text = 0x2000 }}\n{sections}\n[[dex]]"),
    );
    scratch.ok("build demo-045.toml -o in.odex");
    assert_eq!(scratch.ok("patch in.odex --dry-run --set-key a=b").stderr, "");
    assert!(
        scratch
            .ok(&format!("patch in.odex --in-place --set-key a={}", "x".repeat(4096)))
            .stderr
            .contains("dropped .debug_line")
    );
    scratch.ok("unpack in.odex -o parts");
    assert_eq!(scratch.read("parts/section0.bin"), [symbol(0), symbol(0x301d)].concat());
    assert!(!scratch.text("parts/oat.toml").contains(".debug_line"));
}

#[test]
fn a_replaced_dex_comes_back_and_the_other_keeps_its_code() {
    let scratch = Scratch::with_fixtures();
    let new = synthetic::dex("a", &[3, 0, 40], 9);
    scratch.write("new.dex", &new);
    for version in versions().map(|version| version.number()) {
        scratch.build_demo(version, "x86", "a.odex");
        scratch.ok(
            "patch a.odex --in-place --replace-dex 0=new.dex --code a.C00002.m00039=classes2.dex",
        );
        assert!(!scratch.ok("verify a.odex").stdout.contains("dex not checked"));
        assert_eq!(scratch.extract(&["a.odex", "--json", "--overwrite"]).results(), ["exact"; 2]);
        assert_eq!(
            (scratch.read("out/base/classes.dex"), scratch.read("out/base/classes2.dex")),
            (new.clone(), scratch.read("classes2.dex"))
        );
        assert_eq!(scratch.ok("list a.odex --json").lines()[0]["status"], "not-ready");
        assert!(
            code(&scratch, "a.odex", "0:0:1").is_none()
                && code(&scratch, "a.odex", "1:0:0").is_some()
        );
    }
}

#[test]
fn match_apk_makes_oat_and_vdex_fit_the_apks_own_dex() {
    let [old, new, other] = [(1, 2), (50, 2), (1, 40)]
        .map(|(units, methods)| synthetic::dex("a", &[methods, 1], units));
    let scratch = Scratch::with(&[
        ("old.apk", &apk(&[&old])),
        ("new.apk", &apk(&[&new])),
        ("other.apk", &apk(&[&other])),
    ]);
    for version in [138, 183, 225, 265] {
        let method = "[[dex.method]]\nname = '0:0:0'\ncode = 'c3'";
        scratch.write("a.toml", format!("version = {version}\nisa = 'x86'\n[[dex]]\nfile = 'old.apk'\nexternal = true\n{method}"));
        scratch.ok("build a.toml -o a.odex --overwrite");
        scratch.refuses("verify a.odex --apk new.apk", "has checksum");
        scratch
            .refuses("patch a.odex --in-place --match-apk other.apk", "other classes or methods");
        assert!(scratch.ok("patch a.odex --in-place --match-apk new.apk").stderr.contains("stale"));
        assert!(scratch.ok("verify a.odex --apk new.apk").stdout.contains("vdex, dex, apk"));
        let bytes = scratch.read("a.odex");
        assert_eq!(
            Oat::parse(&bytes).unwrap().records()[0].signature().map(Vec::from),
            (version == 265).then(|| new[12..32].to_vec())
        );
    }
}

#[test]
fn a_vdex_alone_takes_checksums() {
    let scratch = Scratch::with_fixtures();
    scratch
        .write("swapped.apk", apk(&[&scratch.read("classes2.dex"), &scratch.read("classes.dex")]));
    let checksums = |file| {
        [0, 1].map(|index| info(&scratch, file)["dex_files"][index]["checksum"].as_u64().unwrap())
    };
    let [first, second] = checksums("demo-183.vdex");
    assert!(
        scratch
            .ok("patch demo-183.vdex -o a.vdex --dex-checksum 1=c0ffee")
            .stderr
            .contains("stale")
    );
    assert_eq!(checksums("a.vdex"), [first, 0xc0ffee]);
    scratch.ok("patch a.vdex --in-place --match-apk swapped.apk");
    assert_eq!(checksums("a.vdex"), [second, first]);
    scratch.refuses("patch a.vdex --in-place --set-key a=b", "a VDEX alone");
}

#[test]
fn nothing_is_replaced_without_overwrite() {
    let scratch = Scratch::with_fixtures();
    scratch.write("out.vdex", "the user's");
    scratch.refuses(
        "patch demo-183.odex -o out.odex --dex-checksum 0=1",
        "out.vdex exists; use --overwrite",
    );
    scratch.refuses("patch demo-183.odex -o demo-183.odex --set-key a=b", "exists");
    scratch.refuses("build demo-183.toml -o new.vdex", "both the OAT file and its VDEX");
    scratch.ok("unpack demo-045.odex -o parts");
    scratch.refuses("unpack demo-183.odex -o parts", "exists");
}
