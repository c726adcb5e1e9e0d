//! Fills `corpus/` with a seed of every version and kind, made from the fixtures.

#![allow(dead_code, reason = "the tests' helpers have more than the seeds need")]

#[path = "../tests/extract/support/bytes.rs"]
mod bytes;
#[path = "../tests/extract/support/compact.rs"]
mod compact;
#[path = "../tests/common/exercise.rs"]
mod exercise;
#[path = "../tests/extract/support/holders.rs"]
mod holders;
#[path = "../tests/extract/support/quicken.rs"]
mod quicken;

use std::error::Error;
use std::fs;
use std::path::Path;

use exercise::{BEFORE_VDEX, DEX, DEX2};
use oattool_reader::{Extraction, Isa, Oat, Vdex, versions};
use oattool_writer::{Builder, Model};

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

fn main() -> Result<(), Box<dyn Error>> {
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
    save(&["spec"], include_bytes!("../fixtures/demo-045.toml"))?;
    save(&["spec"], include_bytes!("../fixtures/demo-183.toml"))?;
    save(&["spec"], include_bytes!("../fixtures/everything.toml"))?;
    save(&["tombstone"], include_bytes!("../fixtures/tombstone.txt"))?;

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
