//! Fills `corpus/` with a seed of every version and kind, made from the fixtures.

use std::error::Error;
use std::fs;
use std::io::{Cursor, Read};
use std::path::Path;

use exercise::{BEFORE_VDEX, DEX, DEX2};
use oattool_reader::{Extraction, Isa, Oat, Vdex, versions};
use oattool_writer::{Builder, Model};
use test_support::stored::holders;
use test_support::{exercise, profiles};

const PLAIN: &[u8] = include_bytes!("../fixtures/extract/plain.dex");
const RICH: &[u8] = include_bytes!("../fixtures/extract/rich.dex");

fn save(targets: &[&str], bytes: &[u8]) -> std::io::Result<()> {
    for target in targets {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(target);
        fs::create_dir_all(&folder)?;
        fs::write(folder.join(format!("seed-{:08x}", crc32fast::hash(bytes))), bytes)?;
    }
    Ok(())
}

/// The fixtures that seed each target as they are.
const FIXTURES: [(&str, &[&str]); 10] = [
    ("oat", &["kitkat/demo-007.odex", "edits/boot.oat"]),
    ("rewrite", &["kitkat/demo-007.odex", "edits/boot.oat"]),
    ("spec", &["demo-045.toml", "demo-183.toml", "everything.toml"]),
    ("tombstone", &["tombstone.txt", "logs", "lines/demo.odex", "demo-183.vdex"]),
    ("deodex", &["deodex/app-art5.dex", "deodex/app-dalvik.odex", "deodex/framework.dex"]),
    ("archive", &["rom/signed.apk", "rom/block.apk"]),
    ("inputs", &["inputs", "demo-045.odex", "classes.dex"]),
    ("image", &["image/demo-183.art"]),
    ("dex", &["originals/d8.dex", "originals/dx.dex"]),
    ("convert", &["originals/d8.dex", "originals/dx.dex", "originals/merged.dex"]),
];

/// Saves a fixture, or each file of a folder of them.
fn save_fixture(target: &str, path: &Path) -> std::io::Result<()> {
    if !path.is_dir() {
        return save(&[target], &fs::read(path)?);
    }
    fs::read_dir(path)?.try_for_each(|entry| save_fixture(target, &entry?.path()))
}

fn unzip(archive: &[u8], name: &str) -> Result<Vec<u8>, Box<dyn Error>> {
    let mut bytes = Vec::new();
    zip::ZipArchive::new(Cursor::new(archive))?.by_name(name)?.read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn main() -> Result<(), Box<dyn Error>> {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures");
    for seed in exercise::form_seeds(&fixtures.join("forms")) {
        save(&["forms"], &seed)?;
    }
    for profile in [profiles::profile_010, profiles::profile_015] {
        save(&["inputs"], &profile(7))?;
    }
    for (target, names) in FIXTURES {
        names.iter().try_for_each(|name| save_fixture(target, &fixtures.join(name)))?;
    }
    // Changes to a package would hardly get past its CRC-32.
    let package = unzip(include_bytes!("../fixtures/apex/demo.capex"), "original_apex")?;
    save(&["apex"], &unzip(&package, "apex_payload.img")?)?;

    for version in versions() {
        let builder =
            Builder::new(version.number(), Isa::Arm)?.dex(DEX, "a.apk")?.dex(DEX2, "a.apk")?;
        let built = builder
            .code("Demo.answer", &[1; 8])?
            .code("Demo.seven", &[2; 8])?
            .code("1:0:0", &[3; 8])?
            .build()?;
        let vdex = built.vdex().map(Vdex::parse).transpose()?;
        let model = Model::read(&Oat::parse(built.oat())?, vdex.as_ref())?;
        save(&["spec"], model.unpack()?.spec().as_bytes())?;
        save(
            &["oat", "rewrite"],
            &[built.oat(), BEFORE_VDEX, built.vdex().unwrap_or_default()].concat(),
        )?;
        save(&["vdex"], built.vdex().unwrap_or_default())?;
    }

    for dex in [DEX, PLAIN, RICH] {
        let classes = 0..oattool_dex::Dex::parse(dex)?.class_count() as usize;
        let compacted = holders::android9_compact("019", dex, &[classes]);
        save(&["dex", "convert"], dex)?;
        save(&["dex", "convert"], Extraction::of_vdex(&Vdex::parse(&compacted)?)?.raw(0)?.bytes())?;
        for holder in [
            compacted,
            holders::android8("006", &[dex]),
            holders::android8("010", &[dex]),
            holders::android9("021", dex),
        ] {
            save(&["vdex"], &holder)?;
        }
    }
    save(&["vdex"], &holders::android12(&[1, 2], &holders::container(PLAIN)))?;
    Ok(save(&["vdex"], &holders::dalvik_odex(PLAIN, PLAIN))?)
}
