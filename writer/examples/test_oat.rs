//! Writes an OAT file, with its VDEX, in which `Demo.answer` returns 42.
//!
//! `cargo run --example test_oat -- fixtures/classes.dex demo.odex`

use std::{env, error::Error, fs, path::PathBuf};

use oattool_reader::Isa;
use oattool_writer::Builder;

fn main() -> Result<(), Box<dyn Error>> {
    let paths: Vec<PathBuf> = env::args_os().skip(1).map(PathBuf::from).collect();
    let [dex, out] = &paths[..] else {
        return Err("usage: test_oat DEX OUT".into());
    };
    let dex = fs::read(dex)?;
    let built = Builder::new(183, Isa::X86_64)?
        .dex(&dex, "/data/app/demo/base.apk")?
        .code("LDemo;->answer()I", &[0xb8, 42, 0, 0, 0, 0xc3])?
        .build()?;
    fs::write(out, built.oat())?;
    Ok(fs::write(out.with_extension("vdex"), built.vdex().unwrap_or_default())?)
}
