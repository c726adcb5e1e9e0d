use std::io::Write;

use oattool_reader::Oat;
use test_support::scratch::Scratch;

const COMMANDS: [&str; 10] = [
    "info",
    "verify",
    "roundtrip",
    "list",
    "dump",
    "diff demo-045.odex",
    "extract-dex -o out",
    "unpack -o out",
    "patch -o out.odex --set-key a=b",
    "patch --in-place --set-key a=b",
];

fn start_of(bytes: &[u8], name: &str) -> usize {
    Oat::parse(bytes)
        .unwrap()
        .regions()
        .iter()
        .find(|region| region.name() == name)
        .unwrap()
        .offset()
}

fn with(original: &[u8], at: usize, value: &[u8]) -> Vec<u8> {
    let mut bytes = original.to_vec();
    bytes[at..at + value.len()].copy_from_slice(value);
    bytes
}

#[test]
fn every_command_names_the_cause_and_writes_nothing() {
    let scratch = Scratch::with_fixtures();
    let good = scratch.read("demo-045.odex");
    let cases = [
        (b"version https://git-lfs.github.com/spec/v1\n".to_vec(), "Git LFS pointer"),
        (Vec::new(), "empty"),
        (vec![0xa5; 999], "no known format"),
        (good[..4200].to_vec(), "cut short"),
        (with(&good, 0x1000, b"data"), "not an OAT file"),
        (with(&good, 0x1000, b"almd"), "encrypted by LG"),
        (with(&good, 0x1004, b"006"), "version 006 is older than Android 4.4"),
        (with(&good, 0x1004, b"150"), "version 150 has an unknown layout"),
        (with(&good, 0x1018, &[0xff; 4]), "executable offset"),
        (
            with(&good, start_of(&good, "classes") + 12, &[0xff; 4]),
            "code offset 0xffffffff of method 1 is out of range",
        ),
        (vec![0x1f, 0x8b, 8, 0, 0, 0], "gzip: cannot be unpacked"),
    ];
    for (bytes, cause) in cases {
        scratch.write("bad.odex", bytes);
        COMMANDS.iter().for_each(|command| scratch.refuses(&format!("{command} bad.odex"), cause));
    }
    COMMANDS.iter().for_each(|command| {
        scratch.refuses(&format!("{command} gone.odex"), "gone.odex: cannot be opened")
    });
}

#[test]
fn a_method_header_that_leads_nowhere_is_refused() {
    let scratch = Scratch::with_fixtures();
    scratch.write("demo-183.odex", with(&scratch.read("demo-183.odex"), 0x2008, &[0xff; 4]));
    for command in ["verify", "list --methods", "patch --in-place --set-key a=b"] {
        scratch.refuses(
            &format!("{command} demo-183.odex"),
            "method 0:0:1: method header at file offset 0x2008: a table offset is out of range",
        );
    }
}

#[test]
fn the_wrong_vdex_is_refused() {
    let scratch = Scratch::with_fixtures();
    scratch.ok("build --dex classes2.dex classes.dex --oat-version 183 --isa arm -o other.odex");
    for command in COMMANDS
        .iter()
        .filter(|command| !command.starts_with("roundtrip") && !command.starts_with("diff"))
    {
        scratch.refuses(&format!("{command} demo-183.odex --vdex other.vdex"), "does not belong");
    }
    scratch.write("demo-183.vdex", scratch.read("other.vdex"));
    for command in
        ["info", "verify", "extract-dex -o out", "unpack -o out", "patch --in-place --set-key a=b"]
    {
        scratch.refuses(&format!("{command} demo-183.odex"), "does not belong");
    }
}

#[test]
fn a_mismatch_names_its_offset_and_region_and_stops_an_edit() {
    let scratch = Scratch::with_fixtures();
    let good = scratch.read("demo-045.odex");
    scratch.write("odd.odex", with(&good, start_of(&good, ".hash") + 28, &[1]));
    scratch.refuses("roundtrip odd.odex", "DIFFERS at file offset 0x15c, in .hash");
    let line = scratch.run("roundtrip odd.odex --json").lines().remove(0);
    assert_eq!(
        line,
        serde_json::json!({ "path": "odd.odex", "identical": false, "offset": 0x15c, "region": ".hash", "checksum": "computed", "vdex_identical": null })
    );
    scratch.refuses("patch odd.odex --in-place --set-key a=b", "use --force");
    scratch.ok("patch odd.odex --in-place --set-key a=b --force");
}

#[test]
fn a_folder_is_searched_by_content_and_a_bad_file_does_not_stop_it() {
    let good = Scratch::with_fixtures().read("demo-045.odex");
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(&good).unwrap();
    let mut xz =
        lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(1)).unwrap();
    xz.write_all(&good).unwrap();
    let scratch = Scratch::with(&[
        ("tree/a/cut.odex", &good[..9000]),
        ("tree/b/system@app@Demo.apk@classes.dex", &good),
        ("tree/c/packed", &gzip.finish().unwrap()),
        ("tree/d/Demo.odex.xz", &xz.finish().unwrap()),
        ("tree/e/boot.oat", b"version https://git-lfs.github.com/spec/v1\n"),
        ("tree/f/library.so", &good[..100]),
    ]);
    let run = scratch.run("roundtrip tree");
    assert_eq!(
        (run.code, run.stdout.lines().last()),
        (1, Some("1 failed, 3 identical, 1 skipped"))
    );
    let paths: Vec<String> = scratch
        .run("verify tree --json")
        .lines()
        .iter()
        .map(|line| line["path"].as_str().unwrap()[5..6].to_owned())
        .collect();
    assert_eq!(paths, ["a", "b", "c", "d"]);
    scratch.refuses("verify tree/f", "no OAT files found");
    scratch.refuses("patch tree/c/packed --in-place --set-key a=b", "compressed");
    scratch.ok("patch tree/d/Demo.odex.xz -o out.odex --checksum keep");
    assert_eq!(scratch.read("out.odex"), good);
}

#[test]
fn a_vdex_is_found_one_folder_up_past_a_link_saved_as_text() {
    let scratch = Scratch::with_fixtures();
    scratch.write("x86_64/demo-183.odex", scratch.read("demo-183.odex"));
    scratch.write("x86_64/demo-183.vdex", "../demo-183.vdex");
    assert!(scratch.ok("verify x86_64/demo-183.odex").stdout.contains("vdex, dex, rules)"));
    scratch.write("demo-183.vdex", "version https://git-lfs.github.com/spec/v1\n");
    assert_eq!(
        scratch
            .ok("verify x86_64/demo-183.odex")
            .stdout
            .matches("not checked: demo-183.vdex is a Git LFS pointer")
            .count(),
        1
    );
}

#[test]
fn wrong_usage_is_exit_2() {
    let scratch = Scratch::with_fixtures();
    for line in [
        "",
        "info",
        "patch demo-045.odex --dry-run",
        "patch demo-045.odex --clear 0:0:1",
        "patch demo-045.odex --dry-run --set-key a",
        "patch demo-045.odex --dry-run --in-place --clear 0:0:1",
        "build --dex classes.dex -o a",
        "symbolize demo-045.odex",
        "symbolize demo-045.odex xyz",
    ] {
        assert_eq!(scratch.run(line).code, 2, "{line}");
    }
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let scratch = Scratch::with_fixtures();
    let mut dex = scratch.read("classes.dex");
    for name in [&b"answer"[..], b"Demo.java", b"shape", b"example"] {
        let at = dex.windows(name.len()).position(|window| window == name).unwrap();
        dex[at + 1..at + 4].copy_from_slice(b"\x1b\xc2\x9b");
    }
    scratch.write("classes.dex", dex);
    let evil = r#""\u001b[2J\u009b\u0007\u202e\r""#;
    let section =
        format!("[elf]\nsoname = {evil}\n[[elf.section]]\nname = {evil}\nfile = 'classes.dex'");
    let dex = format!(
        "[[dex]]\nfile = 'classes.dex'\nlocation = {evil}\n[[dex.method]]\nname = '0:0:1'\ncode = 'c3'"
    );
    scratch.write(
        "evil.toml",
        format!("version = 45\nisa = 'x86'\n[keys]\n{evil} = {evil}\n{section}\n{dex}"),
    );
    scratch.ok("build evil.toml -o evil.odex");
    for line in [
        "info evil.odex",
        "list evil.odex",
        "list evil.odex --methods",
        "dump evil.odex",
        "symbolize evil.odex 0x201c",
        "diff demo-045.odex evil.odex",
        "patch evil.odex --dry-run --dex-location 0=a",
        "patch evil.odex --dry-run --clear Demo.x",
        "patch evil.odex --dry-run --remove-key x",
    ] {
        for run in [scratch.run(line), scratch.run(&format!("{line} --json"))] {
            let all = run.stdout + &run.stderr;
            assert!(all.contains("\\u001b"), "{line}: {all}");
            assert!(
                !all.contains(|character: char| character != '\n' && character.is_control()
                    || character == '\u{202e}'),
                "{line}: {all:?}"
            );
        }
    }
}

#[test]
fn a_file_that_only_has_a_dex_to_give_is_pointed_to_extract_dex() {
    let scratch = Scratch::with_fixtures();
    scratch.write("cut.odex", &scratch.read("demo-045.odex")[..9000]);
    scratch.refuses("info cut.odex", "extract-dex may still recover its DEX");
    scratch.write("old.odex", include_bytes!("../../fixtures/deodex/app-dalvik.odex"));
    scratch.refuses("unpack old.odex -o parts", "extract-dex");
}
