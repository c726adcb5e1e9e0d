//! The note that D8, R8 and L8 leave among the strings of a DEX, such as
//! `~~D8{"compilation-mode":"release","min-api":28,"version":"1.6.82"}`.

use crate::items::file::Dex;

/// More than any real file has. Merging libraries keeps the marker of each.
const MAX_MARKERS: u32 = 64;
const MAX_LENGTH: usize = 4096;

/// What the markers of one DEX say.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Marker {
    /// The oldest Android that it was compiled for, as an API level; 0 if that is not stated.
    pub(crate) min_api: u32,
    /// Major, minor and patch number. A build without a number counts as the newest.
    pub(crate) release: [u32; 3],
}

impl Marker {
    /// Of several markers, takes the highest of each number, as that is likely the last tool's.
    pub(crate) fn find(dex: &Dex<'_>) -> Option<Self> {
        let mut found: Option<Self> = None;
        let first = dex.first_string_from(b"~~");
        for id in first..first.saturating_add(MAX_MARKERS).min(dex.string_id_count()) {
            if let Some(marker) = Self::parse(dex.string(id).ok()?) {
                let highest = found.get_or_insert_default();
                highest.min_api = highest.min_api.max(marker.min_api);
                highest.release = highest.release.max(marker.release);
            }
        }
        found
    }

    fn parse(text: &[u8]) -> Option<Self> {
        let [b'~', b'~', b'D' | b'R' | b'L', b'8', b'{', fields @ ..] = text else { return None };
        let fields = str::from_utf8(fields).ok().filter(|fields| fields.len() <= MAX_LENGTH)?;
        let after = |key| fields.split_once(key).map_or("", |(_, rest)| rest);
        let mut release = [u32::MAX; 3];
        let version = after("\"version\":\"").split('"').next()?.trim_start_matches('v');
        for (number, part) in release.iter_mut().zip(version.split('.')) {
            *number = leading_number(part).unwrap_or(u32::MAX);
        }
        Some(Self { min_api: leading_number(after("\"min-api\":")).unwrap_or(0), release })
    }

    /// The version of the format that these compilers write for its API level.
    pub(crate) fn dex_version(self) -> u8 {
        match self.min_api {
            ..24 => 35,
            24..26 => 37,
            26..28 => 38,
            28.. => 39,
        }
    }
}

fn leading_number(text: &str) -> Option<u32> {
    text.split(|character: char| !character.is_ascii_digit()).next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markers_of_several_ages() {
        let parse = |text: &str| Marker::parse(text.as_bytes()).map(|m| (m.min_api, m.release));
        assert_eq!(parse(r#"~~D8{"min-api":28,"version":"v1.1.11"}"#), Some((28, [1, 1, 11])));
        assert_eq!(parse(r#"~~R8{"version":"2.2.17-dev","z":"1.2"}"#), Some((0, [2, 2, 17])));
        assert_eq!(parse(r#"~~L8{"min-api":1,"version":"master"}"#), Some((1, [u32::MAX; 3])));
        assert_eq!(parse(r#"~~~{"La;":"1f"}"#), None);
    }
}
