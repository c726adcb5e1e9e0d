//! Files that oattool builds and patches, judged by ART, readelf, baksmali and LIEF.

use oattool_reader::versions;
use test_support::scratch::{Scratch, apk};
use test_support::synthetic;

use crate::judges::{art_load, assert_same_methods};

#[test]
#[ignore = "needs an x86-64 Debian 12 with g++ and dexlist"]
fn art_runs_built_and_patched_code() {
    let scratch = Scratch::with_fixtures();
    scratch.write("new.bin", [0xb8, 99, 0, 0, 0, 0xc3]);
    let call = |method: &str| {
        art_load(&scratch, &["call", "demo-183.odex", "0", "0", method]).succeeded().stdout
    };
    assert_eq!((call("1"), call("5")), ("42\n".to_owned(), "42\n".to_owned()));
    for (edit, method, result) in [
        ("--redirect Demo.answer=Demo.seven".to_owned(), "1", "7\n"),
        ("--code Demo.answer=new.bin".to_owned(), "1", "99\n"),
        ("--code Demo.twice(I)I=new.bin".to_owned(), "3", "99\n"),
        // The relative call still reaches the code that no method names any more.
        (format!("--set-key a={}", "x".repeat(20_000)), "5", "42\n"),
        ("--replace-dex 1=classes.dex".to_owned(), "2", "7\n"),
    ] {
        scratch.ok(&format!("patch demo-183.odex --in-place {edit}"));
        assert_eq!(call(method), result);
    }
    scratch.ok("patch demo-183.odex --in-place --clear 0:0:2");
    assert!(
        art_load(&scratch, &["call", "demo-183.odex", "0", "0", "2"]).stderr.contains("no code")
    );
}

#[test]
#[ignore = "needs an x86-64 Debian 12 with g++ and dexlist"]
fn art_finds_every_class_of_a_multidex_file_through_our_tables() {
    let scratch = Scratch::with_fixtures();
    let (many, one) = (synthetic::dex("a", &[2; 1000], 1), synthetic::dex("b", &[34], 1));
    scratch.write("app.apk", apk(&[&scratch.read("classes.dex"), &many, &one]));
    let methods = ["0:0:1", "1:999:0", "1:999:1", "2:0:33"]
        .map(|id| format!("[[dex.method]]\nname = '{id}'\ncode = 'c3'\n"))
        .concat();
    for (external, archive) in [(false, None), (true, Some("app.apk"))] {
        scratch.write("a.toml", format!("version = 183\nisa = 'x86_64'\n[[dex]]\nfile = 'app.apk'\nexternal = {external}\n{methods}"));
        scratch.ok("build a.toml -o a.odex --overwrite");
        let listing =
            art_load(&scratch, &[&["list", "a.odex"], archive.as_slice()].concat()).succeeded();
        assert_eq!(
            listing.stdout.lines().filter(|line| line.starts_with("class")).count(),
            2 + 1000 + 1
        );
        assert_eq!(assert_same_methods(&scratch, "a.odex", &listing), 4);
    }
}

#[test]
#[ignore = "needs an x86-64 Debian 12 with g++, dexlist and binutils"]
fn art_and_readelf_accept_every_version_and_isa() {
    let scratch = Scratch::with_fixtures();
    for (version, isa) in
        versions().flat_map(|version| version.isas().map(move |isa| (version.number(), isa)))
    {
        scratch.build_demo(version, isa.name(), "code.odex");
        scratch.ok(&format!(
            "build --dex classes.dex --oat-version {version} --isa {isa} -o empty.odex --overwrite"
        ));
        for file in ["code.odex", "empty.odex"] {
            assert_eq!(
                art_load(&scratch, &["elf", file]).succeeded().stdout,
                format!("oat\n{version:03}\n")
            );
            assert_eq!(
                scratch.program("readelf", &["-a", file]).succeeded().stderr,
                "",
                "{version} {isa} {file}"
            );
        }
    }
}

fn each_version_that_others_read(check: impl Fn(&Scratch, u16)) {
    let scratch = Scratch::with_fixtures();
    for version in
        versions().map(|version| version.number()).filter(|version| (64..=138).contains(version))
    {
        for isa in ["arm", "arm64"] {
            scratch.build_demo(version, isa, "a.odex");
            check(&scratch, version);
        }
    }
}

#[test]
#[ignore = "needs baksmali"]
fn baksmali_finds_the_dex() {
    each_version_that_others_read(|scratch, version| {
        let entries = scratch.program("baksmali", &["list", "dex", "a.odex"]).succeeded().stdout;
        assert_eq!(entries.lines().count(), 2, "{version}: {entries}");
        let classes =
            scratch.program("baksmali", &["list", "classes", "a.odex"]).succeeded().stdout;
        assert_eq!(classes, "LDemo;\nLcom/example/Shape;\n", "{version}");
    });
}

#[test]
#[ignore = "needs python3 with lief"]
fn lief_finds_the_dex() {
    each_version_that_others_read(|scratch, version| {
        let files = if version < 124 { "'a.odex'" } else { "'a.odex', 'a.vdex'" };
        let sizes = "[len(dex.raw(False)) for dex in oat.dex_files]";
        let script = format!(
            "import lief\noat = lief.OAT.parse({files})\nprint(len(oat.oat_dex_files), {sizes})"
        );
        // LIEF 1.0 finds the records of 138, but reads no VDEX 019, whoever wrote it.
        let names = if version == 138 { &[][..] } else { &["classes.dex", "classes2.dex"] };
        let sizes: Vec<usize> = names.iter().map(|name| scratch.read(name).len()).collect();
        assert_eq!(
            scratch.program("python3", &["-c", &script]).succeeded().stdout,
            format!("2 {sizes:?}\n"),
            "{version}"
        );
    });
}
