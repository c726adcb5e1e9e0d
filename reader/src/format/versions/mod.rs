//! Finding a version's row in the table, by number or by the name of its release.

mod entry_points;
mod table;
mod vdex;

pub(crate) use entry_points::entry_points;
pub use table::LAYOUTS;
pub use vdex::VDEX_LAYOUTS;

use super::isa::Isa;
use super::layout::Layout;
use crate::base::Result;
use crate::base::error::bail;

/// Row 236 comes from a side branch. The main branch had the records of row 239 from 233 on.
const MAIN_BRANCH_BEFORE_239: std::ops::Range<u16> = 233..239;

/// The row of exactly this version.
pub fn layout_of(version: u16) -> Option<&'static Layout> {
    LAYOUTS.iter().find(|layout| layout.version == version)
}

/// The row that a new file of this version gets: its own, or else the likeliest of the two that it
/// lies between. `None` before the first row and after the last.
pub fn layout_to_build(version: u16) -> Option<&'static Layout> {
    let [first, .., last] = &LAYOUTS;
    if !(first.version..=last.version).contains(&version) {
        return None;
    }
    match layout_of(version) {
        None if MAIN_BRANCH_BEFORE_239.contains(&version) => layout_of(MAIN_BRANCH_BEFORE_239.end),
        _ => candidates(version).first().copied(),
    }
}

/// The rows that a file of this version may follow, the likeliest first: its own, if it has one,
/// and two neighbours on either side.
pub(crate) fn candidates(version: u16) -> Vec<&'static Layout> {
    let older = LAYOUTS.iter().rev().filter(|layout| layout.version < version);
    let newer = LAYOUTS.iter().filter(|layout| layout.version > version);
    let mut rows: Vec<&Layout> =
        layout_of(version).into_iter().chain(older.take(2)).chain(newer.take(2)).collect();
    rows.sort_by_key(|layout| layout.version.abs_diff(version));
    rows
}

/// An OAT version that can be read and built.
#[derive(Clone, Copy, Debug)]
pub struct Version(&'static Layout);

/// The known OAT versions, oldest first.
pub fn versions() -> impl Iterator<Item = Version> {
    LAYOUTS.iter().map(Version)
}

impl Version {
    /// The version number that a user means by `text`: digits such as `045`, which need not be a
    /// known version, or a release such as `android-8.1`. A release that had several numbers gives
    /// its first.
    ///
    /// ```
    /// # use oattool_reader::Version;
    /// assert_eq!(Version::parse_number("android-8.1")?, 131);
    /// assert_eq!(Version::parse_number("045")?, 45);
    /// # Ok::<(), oattool_reader::Error>(())
    /// ```
    pub fn parse_number(text: &str) -> Result<u16> {
        if let Ok(number) = text.parse() {
            return Ok(number);
        }
        let lowercase = text.to_ascii_lowercase();
        let Some(release) = lowercase.strip_prefix("android") else {
            bail!(InvalidInput, "`{text}` is no version; expected one such as 183 or android-11");
        };
        let release = without_zero(release.trim_start_matches(['-', ' ']));
        match versions().find(|known| without_zero(known.release()).eq_ignore_ascii_case(release)) {
            Some(version) => Ok(version.number()),
            None => {
                let mut known: Vec<&str> = versions().map(|known| known.release()).collect();
                known.dedup();
                bail!(UnknownVersion, "unknown release `{text}`; there are {}", known.join(", "))
            }
        }
    }

    /// The number in the header, such as 183.
    pub fn number(&self) -> u16 {
        self.0.version
    }

    /// The Android release that has it, such as `8.1`.
    pub fn release(&self) -> &'static str {
        self.0.release
    }

    /// The version of the VDEX that goes with it, from Android 8 on.
    pub fn vdex(&self) -> Option<u16> {
        self.0.vdex.map(|vdex| vdex.version)
    }

    /// The instruction sets that this release compiles for.
    pub fn isas(&self) -> impl Iterator<Item = Isa> + use<> {
        self.0.isas.iter().map(|row| row.1)
    }
}

/// Android 8.0 is also called 8.
fn without_zero(release: &str) -> &str {
    release.strip_suffix(".0").unwrap_or(release)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::ErrorKind;

    #[test]
    fn a_release_gives_its_first_number() {
        let parse = |text| Version::parse_number(text).map_err(|error| error.kind());
        let names = ["android-4.4", "android-5", "Android 6.0", "android-12l", "android14"];
        assert_eq!(names.map(parse), [7, 39, 64, 199, 230].map(Ok));
        assert_eq!(parse("android-4.3"), Err(ErrorKind::UnknownVersion));
        assert_eq!(parse("8.1"), Err(ErrorKind::InvalidInput));
    }

    #[test]
    fn only_a_number_between_rows_borrows_one_for_building() {
        let row = |version| layout_to_build(version).map(|layout| layout.version);
        let numbers = [46, 137, 183, 231, 233, 236, 237];
        assert_eq!(numbers.map(row), [45, 138, 183, 230, 239, 236, 239].map(Some));
        assert_eq!([6, 999].map(row), [None, None]);
    }
}
