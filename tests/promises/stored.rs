//! Folders that a release unpacked build the files that they were unpacked from.

use test_support::scratch::Scratch;

/// Each folder, with the CRC-32 of its OAT file and of its VDEX.
const UNPACKED: [(&str, u32, Option<u32>); 5] = [
    ("039", 0xea37_e7de, None),
    ("088", 0x43fb_e5bf, None),
    ("131", 0x68da_e503, Some(0x9018_2bda)),
    ("183", 0xc5b1_1a6b, Some(0x5224_784c)),
    ("265", 0x2ff3_3616, Some(0x7ac7_c7e9)),
];

#[test]
fn folders_of_format_1_build_the_same_bytes() {
    let scratch = Scratch::with_fixture_folder("stored");
    for (folder, oat, vdex) in UNPACKED {
        scratch.ok(&format!("build {folder}/oat.toml -o {folder}.odex"));
        let checksum = |extension: &str| {
            let bytes = std::fs::read(scratch.path(&format!("{folder}.{extension}")));
            bytes.ok().map(|bytes| crc32fast::hash(&bytes))
        };
        assert_eq!((checksum("odex"), checksum("vdex")), (Some(oat), vdex), "{folder}");
    }
}

#[test]
fn specs_of_format_1_build_the_same_bytes() {
    let scratch = Scratch::with_fixtures();
    for name in ["demo-045", "demo-183"] {
        let released = scratch.read(&format!("{name}.odex"));
        scratch.ok(&format!("build {name}.toml -o {name}.odex --overwrite"));
        assert!(scratch.read(&format!("{name}.odex")) == released, "{name}");
    }
}

#[test]
fn an_edit_file_of_format_1_makes_the_edits_of_its_flags() {
    let scratch = Scratch::with_fixtures();
    scratch.write("kept/edits.toml", include_bytes!("../../fixtures/stored/edits-1.toml"));
    scratch.write("kept/edits-1.bin", include_bytes!("../../fixtures/stored/edits-1.bin"));
    scratch.ok("patch demo-183.odex -o a.odex --edits kept/edits.toml");
    scratch.ok(
        "patch demo-183.odex -o b.odex --return Demo.answer=5 --return Demo.twice(long)=-1 \
         --redirect com.example.Extra.one=Demo.seven --clear Demo.seven \
         --code Demo.twice(int)=kept/edits-1.bin --class-status Demo=not-ready",
    );
    assert!(
        scratch.read("a.odex") == scratch.read("b.odex")
            && scratch.read("a.vdex") == scratch.read("b.vdex")
    );
}
