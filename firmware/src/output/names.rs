//! Names of output files that hold on every system.

use std::collections::HashMap;
use std::fmt::Write;
use std::path::{Component, Path, PathBuf};

use super::temporary::Temporary;
use crate::report::{Result, bail};

/// The characters that no name may have on Windows, besides control characters.
pub(crate) const FORBIDDEN: &str = r#"<>:"/\|?*"#;

/// Windows takes these for devices, whatever the extension.
pub(crate) fn is_device(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or_default().trim_end().to_ascii_uppercase();
    let port = stem.strip_prefix("COM").or(stem.strip_prefix("LPT"));
    ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"].contains(&&*stem)
        || port.is_some_and(|number| {
            number.chars().count() == 1 && number.starts_with(char::is_numeric)
        })
}

/// `relative`, with each character that Windows would refuse or drop as `%` and its number.
pub(crate) fn portable(relative: &Path) -> PathBuf {
    let spell = |part: Component<'_>| match (part, part.as_os_str().to_str()) {
        (Component::Normal(_), Some(name)) => portable_name(name).into(),
        _ => part.as_os_str().to_owned(),
    };
    relative.components().map(spell).collect()
}

fn portable_name(name: &str) -> String {
    let mut spelled = String::new();
    for (at, character) in name.char_indices() {
        let is_dropped = at + 1 == name.len() && matches!(character, '.' | ' ');
        let is_refused =
            FORBIDDEN.contains(character) || character < ' ' || at == 0 && is_device(name);
        if is_dropped || is_refused {
            let _ = write!(spelled, "%{:02X}", u32::from(character));
        } else {
            spelled.push(character);
        }
    }
    spelled
}

/// The place in `folder` for a file that goes back to a device, and so keeps its path wherever it can.
pub(crate) fn place_for_device(folder: &Path, relative: &Path) -> PathBuf {
    if cfg!(windows) { folder.join(portable(relative)) } else { folder.join(relative) }
}

/// Fails if two of the `outputs` differ only in case, where `folder` would make them one file.
pub(crate) fn refuse_twins(folder: &Path, outputs: &[PathBuf]) -> Result<()> {
    if let Some((first, second)) = twins(outputs).filter(|_| ignores_case(folder)) {
        bail!(
            Exists => WriteElsewhere,
            "{} and {} would be one file, as this file system ignores case",
            first.display(),
            second.display()
        );
    }
    Ok(())
}

fn twins(paths: &[PathBuf]) -> Option<(&Path, &Path)> {
    let mut seen = HashMap::new();
    paths.iter().find_map(|path| {
        let first = *seen.entry(path.to_string_lossy().to_lowercase()).or_insert(path);
        (first != path).then_some((&**first, &**path))
    })
}

fn ignores_case(folder: &Path) -> bool {
    let existing =
        folder.ancestors().find(|it| std::fs::metadata(it).is_ok()).unwrap_or(Path::new("."));
    Temporary::write(existing, |_| Ok(())).is_ok_and(|probe| probe.is_found_in_capitals())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_windows_refuses_is_spelled_out() {
        for (path, spelled) in [
            ("system/app/.hidden/a@b", "system/app/.hidden/a@b"),
            ("app/a?b/c|d", "app/a%3Fb/c%7Cd"),
            ("aux/nul.apk/auxiliary", "%61ux/%6Eul.apk/auxiliary"),
            ("end./end /x", "end%2E/end%20/x"),
        ] {
            assert_eq!(portable(Path::new(path)), Path::new(spelled));
        }
    }

    #[test]
    fn twins_differ_in_case_alone() {
        let paths = ["app/Foo.apk", "app/Bar.apk", "app/Bar.apk", "APP/foo.apk"].map(PathBuf::from);
        assert_eq!(twins(&paths[..3]), None);
        assert_eq!(twins(&paths), Some((&*paths[0], &*paths[3])));
    }
}
