//! Which APK or JAR each DEX came from, and under what name.

use std::collections::{HashMap, HashSet};

use crate::container::Archive;
use crate::tables::record::split_location;

/// An APK or JAR that DEX files came from.
#[derive(Clone, Debug)]
pub struct Origin<'a> {
    location: Option<&'a [u8]>,
    entries: Vec<(usize, String)>,
}

impl<'a> Origin<'a> {
    /// Its path on the device. Only an OAT file has that.
    pub fn location(&self) -> Option<&'a [u8]> {
        self.location
    }

    /// The index of each of its DEX files, and the name that it had there. The names differ from
    /// each other, and all have the form of `classes.dex` or `classes2.dex`.
    pub fn entries(&self) -> &[(usize, String)] {
        &self.entries
    }

    /// For a file that states no locations: one archive, unless there is no DEX at all.
    pub(super) fn unnamed(count: usize) -> Vec<Self> {
        if count == 0 {
            return Vec::new();
        }
        let entries = (0..count).map(|index| (index, Archive::entry_name(index))).collect();
        vec![Self { location: None, entries }]
    }

    /// Groups DEX files by the archive in their location.
    pub(super) fn of_locations(locations: impl Iterator<Item = &'a [u8]>) -> Vec<Self> {
        let mut origins: Vec<Self> = Vec::new();
        // For each archive: its latest origin, and the names that this has.
        let mut latest: HashMap<&[u8], (usize, HashSet<String>)> = HashMap::new();
        for (index, location) in locations.enumerate() {
            let (archive, suffix) = split_location(location);
            let (at, names) = latest.entry(archive).or_default();
            // A name that comes again starts a second origin, so that no DEX replaces another.
            if names.is_empty() || names.contains(&entry_name(suffix, names.len())) {
                (*at, *names) = (origins.len(), HashSet::new());
                origins.push(Self { location: Some(archive), entries: Vec::new() });
            }
            let name = entry_name(suffix, names.len());
            names.insert(name.clone());
            origins[*at].entries.push((index, name));
        }
        origins
    }
}

/// The multidex `suffix` if ART could have written it, and else the name for this `position`.
fn entry_name(suffix: &[u8], position: usize) -> String {
    match suffix.strip_prefix(b"classes").and_then(|rest| rest.strip_suffix(b".dex")) {
        Some(number) if number.len() < 10 && number.iter().all(u8::is_ascii_digit) => {
            String::from_utf8_lossy(suffix).into_owned()
        }
        _ => Archive::entry_name(position),
    }
}
