//! Firmware as it is downloaded.

use test_support::exercise;
use test_support::scratch::{Scratch, entries};

use crate::support::{DEX, DEX2, position, zip_of};

const WHOLE: [&str; 6] =
    ["super.img", "fastboot.tgz", "odin.zip", "factory.zip", "payload.bin", "blocks.zip"];
const SYSTEM_ONLY: [&str; 7] = [
    "ext4.img.xz",
    "erofs-plain.img.xz",
    "erofs-lz4hc.img",
    "erofs-lzma.img",
    "erofs-deflate.img",
    "erofs-zstd.img",
    "chunks.zip",
];
const APP: &str = "system/app/Demo/oat/x86_64/Demo.odex";

fn forms() -> Scratch {
    Scratch::with_fixture_folder("forms")
}

fn verified(scratch: &Scratch, rom: &str) -> Vec<String> {
    let paths = scratch
        .json(&["verify", rom])
        .into_iter()
        .map(|line| line["path"].as_str().unwrap().replace('\\', "/"));
    paths.map(|path| path.rsplit_once("!/").unwrap().1.to_owned()).collect()
}

#[test]
fn each_form_gives_the_same_files_under_their_device_paths() {
    let scratch = forms();
    for form in WHOLE.iter().chain(&SYSTEM_ONLY) {
        let expected = [APP, "vendor/app/Old.odex"];
        assert_eq!(
            verified(&scratch, form),
            expected[..1 + usize::from(WHOLE.contains(form))],
            "{form}"
        );
        scratch.ok(&format!("deodex {form} -o out-{form}"));
        assert_eq!(
            scratch.dex_in(&format!("out-{form}/system/app/Demo/Demo.apk")),
            [DEX, DEX2],
            "{form}"
        );
    }
}

#[test]
fn a_folder_of_images_is_one_firmware_and_a_zip_of_files_is_a_folder() {
    let scratch = forms();
    for (name, bytes) in entries(&scratch.read("chunks.zip")) {
        scratch.write(&format!("moto/{name}"), bytes);
    }
    assert_eq!(
        [verified(&scratch, "moto"), verified(&scratch, "moto/system.img_sparsechunk.1")],
        [[APP]; 2]
    );
    std::fs::remove_file(scratch.path("moto/system.img_sparsechunk.1")).unwrap();
    scratch.refuses("verify moto", "chunk 1 of system.img_sparsechunk is missing");

    scratch.write("files.zip", zip_of(&[("system/app/a.odex", crate::support::ODEX)]));
    assert_eq!(verified(&scratch, "files.zip"), ["system/app/a.odex"]);
}

#[test]
fn every_command_takes_a_rom_or_a_file_in_it() {
    let scratch = forms();
    // Through a link from one partition to another.
    assert!(scratch.ok("list payload.bin!/system/vendor/app/Old.odex").stdout.contains("LDemo;"));
    scratch.write("log", format!("#00 pc 00002010  /{APP}\n"));
    assert!(scratch.ok("symbolize --root odin.zip log").stdout.contains("LDemo;->answer()I"));
    scratch.write("a.dex", DEX);
    scratch.refuses("build --dex a.dex --boot erofs-zstd.img -o a.odex", "boot.oat is not at hand");
    scratch.ok("patch erofs-zstd.img --return Demo.seven=1 -o changed");
    assert_eq!(scratch.files("changed"), [APP, &APP.replace("odex", "vdex")]);
    scratch.refuses("deodex super.img --in-place", "cannot be changed");
    scratch
        .refuses(&format!("patch super.img!/{APP} --in-place --set-key a=b"), "cannot be changed");
    scratch.refuses("list super.img", "name one file in it");

    let info = scratch.json(&["info", "odin.zip"]).remove(0);
    assert_eq!(info["android"], "11");
    assert_eq!(
        info["partitions"][0]["layers"],
        serde_json::json!(["zip", "tar", "lz4", "sparse", "super", "erofs"])
    );
}

#[test]
fn a_cut_download_says_that_it_is_cut() {
    let scratch = forms();
    for form in WHOLE.iter().chain(&SYSTEM_ONLY) {
        let bytes = scratch.read(form);
        scratch.write("cut", &bytes[..bytes.len() * 2 / 3]);
        scratch.refuses("verify cut", "cut short");
    }
}

#[test]
fn damage_to_what_is_read_is_noticed() {
    let scratch = forms();
    let mut payload = scratch.read("payload.bin");
    let xz = position(&payload, b"7zXZ");
    payload[xz + 40] ^= 1;
    scratch.write("payload.bin", payload);
    scratch.refuses("verify payload.bin", "does not fit its SHA-256");

    let mut image = scratch.read("super.img");
    while let Some(at) = image.windows(8).position(|name| name == b"system_a") {
        image[at] = b'x';
    }
    scratch.write("super.img", image);
    scratch.refuses("verify super.img", "do not fit their SHA-256");
}

#[test]
fn what_is_not_read_is_refused_by_name() {
    let scratch = forms();
    let f2fs = [&[0; 1024][..], b"\x10\x20\xf5\xf2"].concat();
    // A manifest with one partition, whose one operation copies from the old build.
    let delta =
        [&b"CrAU\0\0\0\0\0\0\0\x02\0\0\0\0\0\0\0\x06\0\0\0\0"[..], b"\x6a\x04\x42\x02\x08\x04"]
            .concat();
    let moves = zip_of(&[("system.transfer.list", b"4\n1\n0\n0\nmove a 2,0,1 1 2,1,2\n")]);
    let nested = (0..14).fold(Vec::new(), |inner, _| zip_of(&[("a.zip", &inner)]));
    for (bytes, cause) in [
        (zip_of(&[("system.img", &f2fs)]), "F2FS"),
        (zip_of(&[("payload.bin", &delta)]), "incremental"),
        (moves, "incremental"),
        (b"OPPOENCRYPT!".to_vec(), "encrypted"),
        (zip_of(&[("../system/a.odex", b"")]), "leads out"),
        (nested, "limit of 12 layers"),
    ] {
        scratch.write("rom", bytes);
        scratch.refuses("verify rom", cause);
    }
}

#[test]
fn an_apex_may_have_erofs_and_an_sdm_file_goes_with_its_dm() {
    let scratch = Scratch::with_fixture_folder("packages");
    let passed = scratch.ok("verify erofs-apex sdm").stdout;
    assert_eq!(
        passed.matches("ok (structure, checksum, vdex, dex, apk, rules)").count(),
        2,
        "{passed}"
    );
}

#[test]
fn a_damaged_form_never_panics() {
    let (scratch, mut state, mut readable) = (forms(), 1_u64, 0);
    let mut next = |below: usize| {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 33) as usize % below
    };
    for seed in exercise::form_seeds(&scratch.path("")) {
        let telling: Vec<usize> = (0..seed.len()).filter(|&at| seed[at] != 0).collect();
        for _ in 0..60 {
            let mut bytes = seed.clone();
            // Half of the changes go to the headers.
            for range in [telling.len(), telling.len().min(300)] {
                bytes[telling[next(range)]] = [0, 0xff, next(256) as u8][next(3)];
            }
            readable += usize::from(exercise::forms(&bytes));
        }
    }
    assert!(readable > 100, "only {readable} mutations got past the parsers");
}
