//! `symbols`, and the names that a file stores itself.

use std::io::Write;

use object::read::{Object, ObjectSection, ObjectSymbol};
use object::{File, SymbolKind};
use test_support::scratch::Scratch;

/// The name, value and size of each symbol, as another ELF reader sees them.
fn symbols_of(bytes: &[u8], is_function: bool) -> Vec<(String, u64, u64)> {
    let file = File::parse(bytes).unwrap();
    let text = file.section_by_name(".text").unwrap().index();
    let chosen = file.symbols().filter(|symbol| (symbol.kind() == SymbolKind::Text) == is_function);
    chosen
        .inspect(|symbol| assert_eq!(symbol.section_index(), Some(text)))
        .map(|symbol| (symbol.name().unwrap().to_owned(), symbol.address(), symbol.size()))
        .collect()
}

#[test]
fn arm_functions_have_the_thumb_bit_and_mapping_symbols() {
    let scratch = Scratch::with_fixtures();
    scratch.ok("symbols demo-045.odex -o named.odex");
    let owned = |rows: &[(&str, u64, u64)]| -> Vec<_> {
        rows.iter().map(|&(name, value, size)| (name.to_owned(), value, size)).collect()
    };
    assert_eq!(
        symbols_of(&scratch.read("named.odex"), true),
        owned(&[
            ("int Demo.answer()", 0x201d, 4),
            ("int Demo.seven()", 0x203d, 4),
            ("int Demo.viaCall()", 0x205d, 12)
        ])
    );
    assert_eq!(
        symbols_of(&scratch.read("named.odex"), false)[..4],
        owned(&[("$d", 0x2000, 0), ("$t", 0x201c, 0), ("$d", 0x2020, 0), ("$t", 0x203c, 0)])
    );
    scratch.refuses("symbols demo-045.odex -o named.odex", "--overwrite");
}

#[test]
fn in_every_version_nothing_but_the_table_changes() {
    let scratch = Scratch::with_fixtures();
    for version in oattool_reader::versions().filter(|version| version.number() >= 39) {
        scratch.build_demo(version.number(), "x86_64", "a.odex");
        let identity = || {
            let info = scratch.ok("info a.odex --json").lines().remove(0);
            let methods = scratch.ok("list a.odex --methods --json").lines();
            ([info["checksum"].clone(), info["build_id"].clone()], methods)
        };
        let before = identity();
        scratch.ok("symbols a.odex -o a.odex --overwrite");
        assert_eq!(identity(), before);
        scratch.ok("verify a.odex");

        let listed = before
            .1
            .iter()
            .filter_map(|line| Some((line["address"].as_u64()?, line["code_size"].as_u64()?)));
        let named = scratch.read("a.odex");
        assert!(symbols_of(&named, true).iter().map(|symbol| (symbol.1, symbol.2)).eq(listed));
        assert!(
            scratch.ok("symbols a.odex -o again.odex --overwrite").stderr.contains("in place of")
        );
        assert!(scratch.read("again.odex") == named);
    }
}

/// The demo file with `.gnu_debugdata`, and without its VDEX.
pub(crate) fn with_mini_debug_info() -> Scratch {
    let scratch = Scratch::with_fixtures();
    scratch.ok("symbols demo-183.odex -o named.odex");
    let mut xz = lzma_rust2::XzWriter::new(Vec::new(), Default::default()).unwrap();
    xz.write_all(&scratch.read("named.odex")).unwrap();
    scratch.write("debug.xz", xz.finish().unwrap());
    let section = "\n[[elf.section]]\nname = '.gnu_debugdata'\ntype = 1\nfile = 'debug.xz'\n";
    scratch.write("debug.toml", scratch.text("demo-183.toml") + section);
    scratch.ok("build debug.toml -o a.odex");
    std::fs::remove_file(scratch.path("a.vdex")).unwrap();
    scratch
}

#[test]
fn without_the_dex_names_come_from_gnu_debugdata() {
    let scratch = with_mini_debug_info();
    for command in
        ["symbolize a.odex 0x2022", "list a.odex --method Demo.seven", "dump a.odex --method seven"]
    {
        let run = scratch.ok(command);
        assert!(
            run.stdout.contains("int Demo.seven()") && !run.stdout.contains("answer"),
            "{run:?}"
        );
        assert!(run.stderr.contains("the file's own symbols"), "{run:?}");
    }
    scratch.write("log", "#01 pc 00002022  /system/app/A/a.odex (Demo.seven+2)");
    let run = scratch.ok("symbolize --root . log");
    assert!(
        run.stdout.ends_with(" [int Demo.seven()+0x2]") && !run.stderr.contains("--vdex"),
        "{run:?}"
    );
}
