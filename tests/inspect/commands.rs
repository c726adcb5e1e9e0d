//! `list`, `dump` and `symbolize`.

use insta::assert_snapshot;
use serde_json::{Value, json};
use test_support::scratch::{Scratch, apk, oattool};

fn ids(scratch: &Scratch, line: &str) -> Vec<String> {
    scratch
        .ok(&format!("{line} --json"))
        .lines()
        .iter()
        .map(|line| line["id"].as_str().unwrap().to_owned())
        .collect()
}

#[test]
fn list() {
    let scratch = Scratch::with_fixtures();
    assert_snapshot!(
        scratch.ok("list demo-045.odex").stdout
            + &scratch.ok("list demo-045.odex --methods").stdout
    );
    let lines = scratch.ok("list demo-183.odex --methods --json").lines();
    assert_eq!(
        lines[0],
        json!({ "id": "0:0:0", "name": "LDemo;-><init>()V", "code_offset": null, "code_size": null, "address": null })
    );
    assert_eq!(
        lines[1],
        json!({ "id": "0:0:1", "name": "LDemo;->answer()I", "code_offset": 0x1010, "code_size": 6, "address": 0x2010 })
    );
    for line in lines {
        let changes = scratch
            .ok(&format!(
                "patch demo-183.odex --dry-run --json --clear {}",
                line["name"].as_str().unwrap()
            ))
            .lines();
        assert_eq!(
            changes[0]["changes"][0]["subject"],
            format!("method {} code", line["id"].as_str().unwrap())
        );
    }
}

#[test]
fn filters_take_java_and_smali_spelling() {
    let scratch = Scratch::with_fixtures();
    for class in ["com.example.Shape", "Lcom/example/Shape;", "Shape", "0:1"] {
        assert_eq!(ids(&scratch, &format!("list demo-183.odex --class {class}")), ["0:1"]);
    }
    for method in [
        "com.example.Extra.one",
        "Lcom/example/Extra;->one()I",
        "Extra.one",
        "one",
        "one()I",
        "1:0:0",
    ] {
        assert_eq!(ids(&scratch, &format!("list demo-183.odex --method {method}")), ["1:0:0"]);
    }
    assert_eq!(ids(&scratch, "list demo-183.odex --method Demo.twice(J)"), ["0:0:4"]);
    assert!(scratch.ok("list demo-183.odex --method Demo").stderr.contains("nothing matches"));
}

#[cfg(feature = "capstone")]
#[test]
fn dump() {
    let scratch = Scratch::with_fixtures();
    assert_snapshot!(
        scratch.ok("dump demo-045.odex --class Demo").stdout
            + &scratch.ok("dump demo-183.odex --method viaCall").stdout
    );
}

/// Each instruction branches back to the method before, which lies one header and padding away.
#[cfg(feature = "capstone")]
#[test]
fn dump_names_branch_targets_on_every_isa() {
    let scratch = Scratch::with_fixtures();
    for (version, isa, code, mnemonic) in [
        (183, "arm", "fff7f6ff", "bl"),
        (183, "arm64", "fcffff97", "bl"),
        (183, "x86", "e8ebffffff", "call"),
        (170, "mips", "fbff1104", "bal"),
        (170, "mips64", "fbff1104", "bal"),
        (265, "riscv64", "eff01fff", "jal"),
    ] {
        let methods = format!(
            "[[dex.method]]\nname = 'Demo.answer'\ncode = '00000000'\n[[dex.method]]\nname = 'Demo.seven'\ncode = '{code}'"
        );
        scratch.write(
            "a.toml",
            format!("version = {version}\nisa = '{isa}'\n[[dex]]\nfile = 'classes.dex'\n{methods}"),
        );
        scratch.ok("build a.toml -o a.odex --overwrite");
        let first =
            scratch.ok("dump a.odex --method seven --json").lines().remove(0)["native"][0].take();
        assert!(
            first["text"].as_str().unwrap().starts_with(mnemonic)
                && first["target"] == "LDemo;->answer()I",
            "{isa}: {first}"
        );
    }
}

#[test]
fn dump_takes_oatdumps_spellings() {
    let scratch = Scratch::with_fixtures();
    for (theirs, ours) in [
        ("--header-only", "info demo-183.odex"),
        ("--list-classes --class-filter=example", "list demo-183.odex --class example"),
        ("--list-methods", "list demo-183.odex --methods"),
        ("--method-filter=seven", "dump demo-183.odex --method seven"),
    ] {
        assert_eq!(
            scratch.ok(&format!("dump --oat-file=demo-183.odex {theirs}")).stdout,
            scratch.ok(ours).stdout
        );
    }
}

/// `viaCall` with hand-made tables that map native offset 6 to DEX position 3, which is line 20.
#[test]
fn positions_give_source_lines_in_each_encoding() {
    let scratch = Scratch::with_fixtures();
    let cases: [(u16, &[u8], &[u32]); 5] = [
        (45, &[1, 1, 6, 4], &[0, 0, 0, 0, 0, 8]),
        (88, &[1, 1, 1, 0, 3, 6, 6, 6, 6, 6 | 5 << 3], &[0, 0, 0, 8]),
        (
            138,
            &[0, 0, 0, 0, 1, 3, 6, 6, 6, 6, 6, 0, 0, 0, 0, 0, 0, 0, 0, 6 | 5 << 3],
            &[0, 0, 0, 0, 8],
        ),
        (170, &[0, 0, 0x02, 0x66, 0, 0, 0xe0, 0x05], &[8]),
        (183, &[0, 0, 0x10, 0x01, 0x33, 0, 0, 0xf0, 0x02], &[8]),
    ];
    for (version, maps, rest_of_header) in cases {
        let start = 4 + 4 * rest_of_header.len();
        let header = [&[(start + maps.len()) as u32], rest_of_header].concat();
        scratch.write(
            "text.bin",
            header.iter().flat_map(|word| word.to_le_bytes()).chain([0x90; 8]).collect::<Vec<u8>>(),
        );
        scratch.write("maps.bin", maps);
        let dex = format!(
            "[[dex]]\nfile = 'classes.dex'\nclasses = ['verified - - - - - {start}', 'verified']"
        );
        scratch.write(
            "a.toml",
            format!(
                "version = {version}\nisa = 'x86'\ntext = 'text.bin'\nmaps = 'maps.bin'\n{dex}"
            ),
        );
        scratch.ok("build a.toml -o a.odex --overwrite");
        let at = |offset: usize| {
            scratch.ok(&format!("symbolize a.odex {}", 0x2000 + start + offset)).stdout
        };
        assert!(
            at(5).ends_with(" LDemo;->viaCall()I+0x5 (Demo.java:20)\n"),
            "{version}: {}",
            at(5)
        );
        assert!(
            at(0).ends_with("+0x0 (before Demo.java:20)\n")
                && at(7).ends_with("+0x7 (Demo.java)\n")
        );
        if cfg!(feature = "capstone") {
            assert_eq!(
                scratch.ok("dump a.odex --method viaCall --json").lines()[0]["native"][5]["dex_pc"],
                4
            );
        }
    }
}

#[test]
fn symbolize() {
    let scratch = Scratch::with_fixtures();
    scratch.ok(
        "patch demo-183.odex -o shared.odex --vdex demo-183.vdex --redirect Demo.seven=Demo.answer",
    );
    let addresses = "0x2012 0000000000002036 8240 0x202c 0x2016 0x2021";
    assert_snapshot!(
        scratch.ok(&format!("symbolize shared.odex --vdex demo-183.vdex {addresses}")).stdout
    );
    assert_eq!(
        scratch.ok("symbolize demo-045.odex --oat-offset 0x103d").stdout,
        "0x103d LDemo;->seven()I+0x0 (Demo.java)\n"
    );
    scratch.ok("patch demo-045.odex --in-place --clear Demo.seven");
    assert_eq!(scratch.ok("symbolize demo-045.odex 0x203c").stdout, "0x203c thunk\n");
    scratch.refuses("symbolize demo-045.odex 0x10", "outside the code, which is 0x2000 to 0x2068");
}

#[test]
fn a_tombstone_is_annotated_and_otherwise_unchanged() {
    let scratch = Scratch::with_fixtures();
    let run = scratch.ok("symbolize --root . tombstone.txt");
    assert_snapshot!(run.stdout.clone() + &run.stderr);

    let windows = format!("\u{feff}{}", scratch.text("tombstone.txt").replace('\n', "\r\n"));
    scratch
        .write("utf16.txt", windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>());
    assert_eq!(scratch.ok("symbolize --root . utf16.txt").stdout, run.stdout.replace('\n', "\r\n"));

    scratch.write("cr.txt", scratch.text("tombstone.txt").replace('\n', "\r"));
    assert_eq!(scratch.ok("symbolize --root . cr.txt").stdout, run.stdout.replace('\n', "\r"));

    let mut command = assert_cmd::Command::from_std(scratch.command(oattool()));
    command
        .args(["symbolize", "--root", "."])
        .write_stdin(&b"caf\xe9 \0\r\nno end"[..])
        .assert()
        .success()
        .stdout(&b"caf\xe9 \0\r\nno end"[..]);
    assert_eq!(
        scratch
            .ok("symbolize --root . tombstone.txt --json")
            .lines()
            .iter()
            .map(|line| line["line"].clone())
            .collect::<Value>(),
        json!([5, 6, 9])
    );
}

#[test]
fn without_the_dex_ids_stand_in_and_the_apk_brings_the_names() {
    let scratch = Scratch::with_fixtures();
    std::fs::remove_file(scratch.path("demo-183.vdex")).unwrap();
    for command in
        ["list demo-183.odex --methods", "dump demo-183.odex", "symbolize demo-183.odex 0x2010"]
    {
        let run = scratch.ok(command);
        assert!(run.stdout.contains("0:0:1") && !run.stdout.contains("answer"), "{run:?}");
        assert_eq!(run.stderr.matches("name it with --vdex").count(), 1);
    }
    let (first, second) = (scratch.read("classes.dex"), scratch.read("classes2.dex"));
    scratch.write("base.apk", apk(&[&second, &first]));
    assert!(!scratch.ok("list demo-183.odex").stdout.contains("Demo"));
    scratch.write("base.apk", apk(&[&first, &second]));
    assert!(scratch.ok("list demo-183.odex").stdout.contains("Demo"));
}
