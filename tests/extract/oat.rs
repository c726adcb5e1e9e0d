//! OAT files: the tables of Android 7, locations, and companions.

use oattool_dex::Dex;
use oattool_reader::{Isa, Oat};
use oattool_writer::{Builder, Built};
use test_support::stored::bytes::{has_valid_adler, instructions, members, set};
use test_support::stored::holders::{android8, crc, header9};
use test_support::stored::quicken::{Casts, quicken};
use test_support::stored::run::{Scratch, extract_one};
use test_support::stored::{PLAIN, RICH, with_shared_code};

use crate::kinds::{assert_damaged, extracted, position, with_flipped_bit};

fn built(version: u16, files: &[(&[u8], &str)]) -> Built {
    let mut builder = Builder::new(version, Isa::X86).unwrap();
    for (dex, location) in files {
        builder = builder.dex(dex, location).unwrap();
    }
    builder.build().unwrap()
}

/// `oat` with `stored` in the place of `original`.
fn holding(oat: &[u8], original: &[u8], stored: &[u8]) -> Vec<u8> {
    let mut oat = oat.to_vec();
    let at = position(&oat, original);
    oat[at..at + stored.len()].copy_from_slice(stored);
    oat
}

/// A file as Android 7 writes it for a DEX that it only quickens.
fn android7(version: u16, original: &[u8], casts: Casts) -> Vec<u8> {
    let quickened = quicken(original, casts);
    let records: Vec<_> =
        quickened.records.iter().filter(|record| !record.pairs.is_empty()).collect();
    let mut builder =
        Builder::new(version, Isa::X86).unwrap().dex(original, "/app/Demo.apk").unwrap();
    for record in &records {
        let name = Dex::parse(original).unwrap().method_name(record.id as u32).unwrap();
        builder = builder.code(&name.to_string(), &[record.id as u8]).unwrap();
    }
    let built = builder.build().unwrap();
    let oat = Oat::parse(built.oat()).unwrap();
    let mut file = holding(built.oat(), original, &quickened.dex);
    // The tables go into the padding before .text, and each method's code is taken away.
    let mut table = oat.data_offset() + oat.executable_offset() as usize;
    for (record, (id, entry)) in records.iter().zip(oat.entries()) {
        assert_eq!(
            (id.class().class() as usize, id.position() as usize),
            (record.class, record.position)
        );
        table -= record.pairs.len();
        file[table..][..record.pairs.len()].copy_from_slice(&record.pairs);
        let code = oat.data_offset() + entry.code_offset() as usize;
        set(&mut file, code - 20, code - table);
        set(&mut file, code - 4, 0);
    }
    file
}

#[test]
fn before_android_7_only_returns_are_put_back() {
    let mut returns_only = PLAIN.to_vec();
    let constructor = members(PLAIN).into_iter().find(|member| member.code != 0).unwrap();
    let last = instructions(PLAIN, constructor.code).end - 2;
    returns_only[last] = 0x73;
    for version in [39, 45, 64] {
        let oat = built(version, &[(PLAIN, "/app/Demo.apk")]);
        assert_eq!(extracted(&holding(oat.oat(), PLAIN, &returns_only), &[], "exact"), [PLAIN]);

        let quickened = holding(oat.oat(), PLAIN, &quicken(PLAIN, Casts::Kept).dex);
        let (code, results) = extract_one(&quickened, &[]);
        let (line, dex) = &results[0];
        assert_eq!((code, line["result"].as_str()), (0, Some("quickened")));
        // 20 field accesses and calls, and two pairs of `nop`s that may have been casts.
        assert_eq!(line["instructions_left"], 22);
        assert!(has_valid_adler(dex) && dex[last] == 0x0e && dex[12..32] == PLAIN[12..32]);
    }
}

#[test]
fn android_7_gives_the_original_unless_casts_were_removed() {
    for version in [79, 88] {
        for original in [PLAIN, &with_shared_code()] {
            assert_eq!(
                extracted(&android7(version, original, Casts::Kept), &[], "exact"),
                [original]
            );
        }
        let dex = &extracted(&android7(version, PLAIN, Casts::Lost), &[], "quickened")[0];
        let mut differing =
            dex.iter().zip(PLAIN).skip(12).filter(|(ours, original)| ours != original);
        assert!(differing.clone().count() <= 8 && differing.all(|(&ours, _)| ours == 0));
        assert_damaged(&with_flipped_bit(&android7(version, PLAIN, Casts::Kept)));
    }
}

#[test]
fn a_quickened_dex_with_a_broken_structure_is_damaged() {
    let mut stored = quicken(PLAIN, Casts::Kept).dex;
    set(&mut stored, 112, 0x7fff_ffff);
    assert_damaged(&holding(built(64, &[(PLAIN, "/a.apk")]).oat(), PLAIN, &stored));
}

#[test]
fn a_boot_file_gives_a_folder_for_each_jar() {
    let (core, framework) = ("/system/framework/core.jar", "/system/framework/framework.jar");
    // The multidex separator is `:` in the first and `!` in the second.
    for version in [45, 131] {
        let boot = built(
            version,
            &[(PLAIN, core), (PLAIN, framework), (RICH, framework), (RICH, "/vendor/core.jar")],
        );
        let vdex = boot.vdex().unwrap_or_default();
        let scratch = Scratch::with(&[("arm/boot.oat", boot.oat()), ("arm/boot.vdex", vdex)]);
        assert_eq!(scratch.extract(&["arm/boot.oat"]).code, 0);
        assert_eq!(
            scratch.files("out"),
            [
                "core-2/classes.dex",
                "core/classes.dex",
                "framework/classes.dex",
                "framework/classes2.dex"
            ]
        );
        assert_eq!(scratch.read("out/framework/classes2.dex"), RICH);
    }
}

#[test]
fn a_vdex_is_extracted_once_however_many_files_lead_to_it() {
    let (oat, vdex) =
        (built(131, &[(PLAIN, "/system/framework/core-oj.jar")]), android8("010", &[PLAIN]));
    let scratch = Scratch::with(&[
        ("rom/arm/boot.oat", oat.oat()),
        ("rom/arm64/boot.oat", oat.oat()),
        ("rom/boot.vdex", &vdex),
        ("rom/cache/system@core.jar@classes.dex", oat.oat()),
        ("rom/cache/system@core.jar@classes.vdex", &vdex),
        ("rom/lone/oat/App.odex", oat.oat()),
    ]);
    let run = scratch.extract(&["rom", "--json"]);
    assert_eq!(run.results(), ["exact", "exact", "skipped"]);
    assert_eq!(run.code, 0);
    assert_eq!(scratch.files("out"), ["arm/core-oj/classes.dex", "cache/core-oj/classes.dex"]);

    // Named by itself, a VDEX takes its names from the OAT file beside it.
    assert_eq!(scratch.extract(&["rom/cache/system@core.jar@classes.vdex"]).code, 0);
    assert_eq!(scratch.read("out/core-oj/classes.dex"), PLAIN);

    let lone = scratch.extract(&["rom/lone/oat/App.odex"]);
    assert!(lone.code == 1 && lone.stderr.contains("--vdex"));
    let named = scratch.extract(&["rom/lone/oat/App.odex", "--vdex", "rom/boot.vdex", "--jar"]);
    assert!(named.code == 0 && scratch.path("out/core-oj.jar").is_file());
}

#[test]
fn the_vdex_of_a_broken_oat_file_still_comes_out() {
    let oat = built(131, &[(PLAIN, "/app/App.apk")]);
    let scratch = Scratch::with(&[
        ("rom/App.odex", &oat.oat()[..5000]),
        ("rom/App.vdex", oat.vdex().unwrap()),
    ]);
    let run = scratch.extract(&["rom", "--json"]);
    assert_eq!(run.results(), ["failed", "exact"]);
    assert_eq!((run.code, scratch.read("out/App/classes.dex")), (1, PLAIN.to_vec()));
}

#[test]
fn a_file_whose_dex_stays_in_the_apk_names_it() {
    let mut oat = built(183, &[(PLAIN, "/product/app/Maps.apk")]).oat().to_vec();
    let dex_offset = position(&oat, &(crc(PLAIN) as u32).to_le_bytes()) + 4;
    set(&mut oat, dex_offset, 0);
    let scratch = Scratch::with(&[
        ("rom/a.odex", &oat),
        ("rom/a.vdex", &header9("021", "000", &[crc(PLAIN)])),
    ]);
    let named = scratch.extract(&["rom/a.odex"]);
    assert!(named.code == 1 && named.stderr.contains("/product/app/Maps.apk"), "{}", named.stderr);
    let found = scratch.extract(&["rom", "--json"]);
    assert_eq!((found.code, found.lines().len()), (0, 1));
    assert_eq!(found.lines()[0]["archives"][0], "/product/app/Maps.apk");
}

#[test]
fn hostile_locations_stay_inside_the_output_folder() {
    let locations = [
        "../../up.apk",
        "/tmp/absolute.apk",
        "/app/..",
        r"..\..\back.apk",
        "/app/NUL.apk",
        "/app/a\u{1b}[2J*\n.apk",
        "/app/suffix.apk:..",
        r"/app/suffix.apk!..\x.dex",
    ];
    let oat = built(64, &locations.map(|location| (PLAIN, location)));
    let scratch = Scratch::with(&[("in.odex", oat.oat())]);
    let run = scratch.extract(&["in.odex"]);
    assert_eq!((run.code, run.stdout.lines().count()), (0, 8));
    assert_eq!(
        scratch.files(""),
        [
            "in.odex",
            "out/_/classes.dex",
            "out/_NUL/classes.dex",
            "out/a_[2J__/classes.dex",
            "out/absolute/classes.dex",
            "out/back/classes.dex",
            "out/suffix/classes.dex",
            "out/suffix/classes2.dex",
            "out/up/classes.dex",
        ]
    );
    assert!(!scratch.extract(&["in.odex", "--json", "--overwrite"]).stdout.contains('\u{1b}'));
}
