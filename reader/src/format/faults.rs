//! Applying the rules. Each function gives a sentence about what ART would not accept, or `None`.
//! The reader makes a failed check of it, and the writer a warning.

use std::fmt::Display;

use super::layout::Layout;
use super::rules::{CONTEXT_KEY, FILTER_KEY, Filter, Need};

/// Tells the class statuses that ART aborts on, fast enough to ask about a million classes.
#[derive(Debug)]
pub struct FatalStatuses {
    layout: &'static Layout,
    harmless: Vec<i16>,
    /// ART takes this status and every higher one up to the last.
    harmless_from: i16,
    last: i16,
}

impl FatalStatuses {
    /// Those of the release that has `layout`.
    pub fn of(layout: &'static Layout) -> Self {
        let fatal = layout.rules.fatal_statuses;
        let mut harmless = Vec::new();
        for (value, name) in layout.statuses {
            if !fatal.contains(name) {
                harmless.push(*value);
            }
        }
        // A release that survives `initializing` compares with `>=`, and the others with `==`.
        let harmless_from = match layout.status_value("verified") {
            _ if fatal.is_empty() => i16::MIN,
            Some(verified) if !fatal.contains(&"initializing") => verified,
            _ => i16::MAX,
        };
        let last = layout.statuses.last().map_or(i16::MAX, |row| row.0);
        Self { layout, harmless, harmless_from, last }
    }

    /// Whether ART aborts on `status`.
    #[inline]
    pub fn contains(&self, status: i16) -> bool {
        self.is_past_last(status) || status < self.harmless_from && !self.harmless.contains(&status)
    }

    /// On such a one `OatDexFile::GetOatClass` aborts, whatever a VDEX says of the class.
    #[inline]
    pub fn is_past_last(&self, status: i16) -> bool {
        status > self.last
    }

    /// The sentence for a `class` that has such a `status`.
    pub fn fault(&self, class: impl Display, status: i16) -> String {
        let name = self.layout.status_name(status).map_or_else(|| status.to_string(), String::from);
        format!(
            "class {class} has the status `{name}`, on which Android {} aborts when it verifies \
             the class; `not-ready` has it verified at run time",
            self.layout.release
        )
    }
}

/// A key of an app that ART reads unchecked. `key` gives the value of a key.
pub fn of_app_keys<'a>(layout: &Layout, key: impl Fn(&str) -> Option<&'a [u8]>) -> Option<String> {
    let (rules, release) = (layout.rules, layout.release);
    if rules.filters.is_empty() {
        return None;
    }
    let Some(name) = key(FILTER_KEY) else {
        return Some(format!("Android {release} aborts on a file without the key {FILTER_KEY}"));
    };
    let Some(filter) = rules.filter(name) else {
        let known: Vec<&str> = rules.filters.iter().map(|known| known.0).collect();
        return Some(format!(
            "Android {release} aborts on the {FILTER_KEY} `{}`; it knows {}",
            String::from_utf8_lossy(name),
            known.join(", ")
        ));
    };
    let needs_context = match rules.needs_context {
        Need::Never => false,
        Need::IfVerified => filter != Filter::Nothing,
        Need::Always => true,
    };
    (needs_context && key(CONTEXT_KEY).is_none())
        .then(|| format!("Android {release} crashes on a file without the key {CONTEXT_KEY}"))
}

/// The same for the boot file that calls itself `soname`.
pub fn of_boot_keys<'a>(
    layout: &Layout,
    soname: &[u8],
    key: impl Fn(&str) -> Option<&'a [u8]>,
) -> Option<String> {
    let barred = layout.rules.key_barred_from_boot?;
    let is_first = soname.ends_with(b"boot.oat");
    (is_first && !key(barred)?.is_empty())
        .then(|| format!("Android {} aborts on a boot file with the key {barred}", layout.release))
}

/// A version of DEX `index` that the release does not know. `magic` is the start of that DEX.
pub fn of_dex_version(layout: &Layout, index: usize, magic: [u8; 8]) -> Option<String> {
    // CompactDex has numbers of its own, and only dex2oat makes it.
    let version = String::from_utf8_lossy(&magic.strip_prefix(b"dex\n")?[..3]);
    let known = layout.rules.dex_versions;
    (!known.contains(&&*version)).then(|| {
        format!(
            "DEX {index} has version {version}, which Android {} does not open; it knows {}",
            layout.release,
            known.join(", ")
        )
    })
}

/// The archive in a `location` such as `/a.apk!classes2.dex`. `None` if it has no such suffix.
pub fn multidex_archive<'a>(layout: &Layout, location: &'a [u8]) -> Option<&'a [u8]> {
    let at = location.iter().rposition(|&byte| byte == layout.multidex_separator)?;
    let entry = &location[at + 1..];
    (entry.starts_with(b"classes") && !entry.contains(&b'/')).then_some(&location[..at])
}

/// A later DEX of an archive whose location does not start with that of the first. ART looks for it
/// under that name: old releases then go without it, and newer ones refuse the file.
pub fn of_locations<'a>(
    layout: &Layout,
    locations: impl Iterator<Item = &'a [u8]>,
) -> Option<String> {
    let mut first_of_archive = None;
    for (index, location) in locations.enumerate() {
        match multidex_archive(layout, location) {
            None => first_of_archive = Some(location),
            archive if archive == first_of_archive => {}
            Some(_) => {
                return Some(format!(
                    "DEX {index} has the location {}, but does not follow the first DEX of that \
                     archive, so ART will not find it",
                    String::from_utf8_lossy(location)
                ));
            }
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::versions::layout_of;

    #[test]
    fn a_status_past_the_last_is_fatal_in_every_release() {
        let is_fatal = |version| FatalStatuses::of(layout_of(version).unwrap()).contains(16);
        assert_eq!([7, 45, 124, 131, 195, 265].map(is_fatal), [true; 6]);
    }

    #[test]
    fn only_the_separator_of_the_release_makes_a_multidex_location() {
        let locations: [&[u8]; 2] = [b"/new.apk", b"/old.apk!classes2.dex"];
        let has_fault =
            |version| of_locations(layout_of(version).unwrap(), locations.into_iter()).is_some();
        assert_eq!([124, 131].map(has_fault), [false, true]);
    }
}
