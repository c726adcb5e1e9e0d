//! Finding real firmware for the tests that need it.

use std::path::PathBuf;

/// The folder that `OATTOOL_FIRMWARE` names. It has a folder for each firmware.
pub fn root() -> PathBuf {
    let named = std::env::var_os("OATTOOL_FIRMWARE").expect("OATTOOL_FIRMWARE names no folder");
    std::path::absolute(named).unwrap()
}

/// The folder of each firmware, sorted.
pub fn folders() -> Vec<PathBuf> {
    let entries = std::fs::read_dir(root()).unwrap().map(|entry| entry.unwrap().path());
    let mut folders: Vec<PathBuf> = entries.filter(|path| path.is_dir()).collect();
    folders.sort();
    folders
}

/// Up to `most` of `all`, evenly spread. `OATTOOL_SAMPLE` gives another number.
pub fn sample<T>(all: &[T], most: usize) -> impl Iterator<Item = &T> {
    let most = std::env::var("OATTOOL_SAMPLE").map_or(most, |count| count.parse().unwrap());
    all.iter().step_by(all.len().div_ceil(most).max(1))
}
