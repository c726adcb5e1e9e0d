//! `--replace-dex` beside a DEX that is quickened with the offsets of the old classes.

use oattool_dex::{Dex, Dialect};
use oattool_reader::{App, Oat, Vdex};
use test_support::scratch::Scratch;

use crate::support::{assert_has, scratch, warnings};

const IGET_QUICK: u8 = 0xe3;
/// Where `Box.wanted` lies in an object: after the class and the lock word.
const FIELD_OFFSET: u8 = 8;

/// reader.dex as dex2oat would quicken its `iget`.
struct Quickened {
    dex: Vec<u8>,
    pc: u8,
    field: u8,
}

fn quicken(scratch: &Scratch) -> Quickened {
    let original = scratch.read("reader.dex");
    let main = Dex::parse(&original).unwrap().class(0).unwrap().methods().next().unwrap().unwrap();
    let mut instructions = main.code().unwrap().unwrap().instructions(Dialect::Current).flatten();
    let iget = instructions.find(|instruction| instruction.mnemonic() == "iget").unwrap();
    let at = iget.bytes().as_ptr().addr() - original.as_ptr().addr();
    let mut dex = original.clone();
    (dex[at], dex[at + 2]) = (IGET_QUICK, FIELD_OFFSET);
    Quickened { dex, pc: iget.pc() as u8, field: original[at + 2] }
}

/// The `[[dex]]` tables of an app that has the quickened reader.dex, and box.dex. `source` has the lines
/// that say where the first is.
fn records(scratch: &Scratch, source: &str, second: &str) -> String {
    let checksum = crc32fast::hash(&scratch.read("reader.dex"));
    format!(
        "[[dex]]\nlocation = 'a.apk'\nchecksum = {checksum}\n{source}\n[[dex]]\nlocation = 'a.apk'\n{second}"
    )
}

/// Replaces box.dex in `a.odex`, and asserts that the stored reader.dex is the original again.
#[track_caller]
fn assert_unquickened(scratch: &Scratch) {
    let run = scratch.ok("patch a.odex --in-place --replace-dex 1=box-grown.dex");
    assert_has(&run.stdout, "dex 0 bytecode: quickened -> standard");
    assert_eq!(run.stderr, "");
    let (oat, vdex) = (scratch.read("a.odex"), std::fs::read(scratch.path("a.vdex")));
    let app = App::parse(&oat).unwrap();
    let app = if let Ok(vdex) = &vdex { app.with_vdex(vdex).unwrap() } else { app };
    assert!(app.dex(0).unwrap().unwrap().bytes() == scratch.read("reader.dex"));
    assert_eq!(app.oat().entries().count(), 0);
    scratch.ok("verify a.odex");
}

/// A method header without code, whose first word leads to the method's table.
fn empty_method(size: usize, table: u32) -> Vec<u8> {
    let mut header = table.to_le_bytes().to_vec();
    header.resize(size, 0);
    header
}

#[test]
fn android_7_is_unquickened_by_the_tables_among_its_maps() {
    let scratch = scratch();
    let Quickened { dex, pc, field } = quicken(&scratch);
    scratch.write("quickened.dex", dex);
    scratch.write("maps", [pc, field]);
    scratch.write("text", empty_method(20, 22));
    let records =
        records(&scratch, "file = 'quickened.dex'\nclasses = ['verified 20']", "file = 'box.dex'");
    scratch.write(
        "a.toml",
        format!("version = 88\nisa = 'x86'\ntext = 'text'\nmaps = 'maps'\n{records}"),
    );
    scratch.ok("build a.toml -o a.odex");
    assert_unquickened(&scratch);
}

#[test]
fn android_8_0_is_unquickened_by_the_tables_in_its_vdex() {
    let scratch = scratch();
    let Quickened { dex, pc, field } = quicken(&scratch);
    let second = scratch.read("box.dex");
    // A size and the pairs, for the one method of each DEX.
    let tables = [2, 0, 0, 0, pc, field, 0, 0, 0, 0];
    let sums = [&scratch.read("reader.dex"), &second].map(|dex| crc32fast::hash(dex));
    let header = [2, (dex.len() + second.len()) as u32, 0, tables.len() as u32, sums[0], sums[1]];
    let vdex = [b"vdex006\0", header.map(u32::to_le_bytes).as_flattened(), &dex, &second, &tables]
        .concat();
    scratch.write("text", empty_method(24, vdex.len() as u32 - 6));
    scratch.write("in.vdex", vdex);
    let records = records(&scratch, "classes = ['verified 24']", "");
    scratch.write(
        "a.toml",
        format!("version = 124\nisa = 'x86'\ntext = 'text'\nvdex = 'in.vdex'\n{records}"),
    );
    scratch.ok("build a.toml -o a.odex");
    assert_unquickened(&scratch);
}

fn build_without_tables(scratch: &Scratch, version: u16, dex: &[u8]) {
    scratch.write("quickened.dex", dex);
    let records = records(scratch, "file = 'quickened.dex'", "file = 'box.dex'");
    scratch.write("a.toml", format!("version = {version}\nisa = 'arm'\n{records}"));
    scratch.ok("build a.toml -o a.odex --overwrite");
}

#[test]
fn android_5_and_6_are_unquickened_by_their_classes() {
    for version in [39, 64] {
        let scratch = scratch();
        build_without_tables(&scratch, version, &quicken(&scratch).dex);
        assert_unquickened(&scratch);
    }
}

#[test]
fn a_dex_that_stays_quickened_is_warned_of() {
    let scratch = scratch();
    let mut dex = quicken(&scratch).dex;
    // No field of the app's own classes lies there.
    let at = dex.windows(3).position(|bytes| bytes == [IGET_QUICK, 0, FIELD_OFFSET]).unwrap();
    dex[at + 2] = 100;
    for version in [64, 131] {
        build_without_tables(&scratch, version, &dex);
        let edit = "patch a.odex --dry-run --replace-dex 1=box-grown.dex";
        assert_has(&warnings(&scratch, edit), "DEX 0 stays quickened");
        assert_eq!(warnings(&scratch, &format!("{edit} --replace-dex 0=reader.dex")), "");
    }
}

#[test]
fn a_vdex_that_was_built_from_a_quickened_dex_is_unquickened_too() {
    let scratch = scratch();
    scratch.ok("patch quickened-pair.odex --in-place --replace-dex 1=one-more-field.dex");
    let vdex = scratch.read("quickened-pair.vdex");
    let stored = Vdex::parse(&vdex).unwrap().dex(0).unwrap().unwrap();
    let get = stored.class(0).unwrap().methods().next().unwrap().unwrap();
    let first = get.code().unwrap().unwrap().instructions(Dialect::Current).next().unwrap();
    assert_has(&first.unwrap().to_string(), "iget v0, v1, LB;.x:I");
    scratch.ok("verify quickened-pair.odex");
}

#[test]
fn the_compiled_code_of_the_others_stays_with_a_warning() {
    let scratch = scratch();
    let said = warnings(&scratch, "patch demo-183.odex --in-place --replace-dex 1=box.dex");
    assert_has(&said, "field offsets and vtable slots of the old classes");
    assert_eq!(Oat::parse(&scratch.read("demo-183.odex")).unwrap().entries().count(), 3);
}
