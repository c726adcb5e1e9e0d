//! Inputs with the proportions of a real Android 5 boot.oat.

use std::fs;
use std::path::Path;

use anyhow::Result;
use oattool_reader::{ClassId, Frame, Isa};
use oattool_writer::{Builder, Spec};
use test_support::synthetic;

const CLASSES_PER_DEX: usize = 760;
const BYTECODE_UNITS: usize = 60;
const MAP_BYTES_PER_METHOD: usize = 72;

/// About 6,000 methods for each DEX, in classes of 1 to 15.
fn method_counts() -> Vec<usize> {
    (0..CLASSES_PER_DEX)
        .map(|class| 1 + class * 7 % 15 - usize::from(class % 15 == 2 && class % 2 == 0) * 3)
        .collect()
}

fn dex_files(count: usize) -> Vec<Vec<u8>> {
    (0..count)
        .map(|index| {
            synthetic::dex(
                &format!("com/example/library{index:03}"),
                &method_counts(),
                BYTECODE_UNITS,
            )
        })
        .collect()
}

/// Bytes that are all different and never zero.
fn noise(seed: usize, size: usize) -> impl Iterator<Item = u8> {
    (0..size).map(move |at| ((seed * 31 + at).wrapping_mul(0x9e37_79b1) >> 13) as u8 | 1)
}

/// Writes an OAT 045 for ARM, with 25 DEX files for 75 MB. Each method has three tables, as in real
/// files, so that a move of the code has to change every method header.
pub(crate) fn android5(path: &Path, dex_count: usize) -> Result<()> {
    let (dex_files, counts) = (dex_files(dex_count), method_counts());
    let methods = dex_count * counts.iter().sum::<usize>();
    let mut maps: Vec<u8> = noise(0, methods * MAP_BYTES_PER_METHOD).collect();
    // Every real file of any size has an empty vmap table, for its leaf methods.
    maps[(2 * methods + 100) * MAP_BYTES_PER_METHOD / 3] = 0;
    let (mut text, mut method) = (Vec::new(), 0);
    let mut spec = "version = 45\nisa = 'arm'\ntext = 'text'\nmaps = 'maps'\n".to_owned();
    for index in 0..dex_count {
        spec += &format!(
            "[[dex]]\nfile = '{index}'\nlocation = '/system/framework/library{index}.jar'\nclasses = [\n"
        );
        for &count in &counts {
            spec += "'verified";
            for _ in 0..count {
                let (start, size) = (text.len() + 28, 4 + 8 * (method * 13 % 58));
                let distance = |third: usize| {
                    maps.len() + start - (third * methods + method) * MAP_BYTES_PER_METHOD / 3
                };
                let header = [distance(1), distance(2), distance(0), 32, 0x8060, 0, size];
                text.extend(
                    header
                        .into_iter()
                        .flat_map(|word| (word as u32).to_le_bytes())
                        .chain(noise(method, size)),
                );
                spec += &format!(" {}", start + 1);
                method += 1;
            }
            spec += "',\n";
        }
        spec += "]\n";
    }
    let read = |name: &str| {
        Ok(&name
            .parse()
            .map_or(if name == "text" { &text } else { &maps }, |index: usize| &dex_files[index])[..])
    };
    Ok(Spec::parse(spec.as_bytes())?
        .model(b"large.odex", read)?
        .emit()?
        .oat()
        .write_to(fs::File::create(path)?)?)
}

/// Writes an OAT 088, which LIEF and baksmali read too, with one DEX of 60,000 methods.
pub(crate) fn android7(path: &Path) -> Result<()> {
    let counts = method_counts().repeat(10);
    let dex = synthetic::dex("com/example", &counts, BYTECODE_UNITS);
    let mut model = Builder::new(88, Isa::Arm)?.dex(&dex, "/system/app/a.apk")?.into_model();
    for (&count, class) in counts.iter().zip(0..) {
        for position in 0..count as u32 {
            let code: Vec<u8> = noise(class as usize * 16 + position as usize, 200).collect();
            model.set_code(ClassId::new(0, class).method(position), code, Frame::default())?;
        }
    }
    Ok(model.emit()?.oat().write_to(fs::File::create(path)?)?)
}
