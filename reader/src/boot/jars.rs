//! Whether the JARs of a boot image are still those that it was compiled from.

use super::by_keys::{Jars, chunk_end};
use super::device::CLASS_PATH_KEY;
use super::files::Files;
use crate::format::rules::{BootTie, FILTER_KEY, Filter};
use crate::oat::Oat;

/// A boot JAR that has other DEX files than its boot file was compiled from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ChangedJar {
    location: String,
    is_noticed: bool,
}

impl ChangedJar {
    /// Its path on the device.
    pub fn location(&self) -> &str {
        &self.location
    }

    /// Whether ART then drops the image. Before Android 13 it trusts one that is on the system
    /// partition and stores its DEX files, and runs the old classes.
    pub fn is_noticed(&self) -> bool {
        self.is_noticed
    }
}

/// The first changed JAR that `oat`, an app or a boot file, depends on.
pub(super) fn first_changed(files: &Files, oat: &Oat<'_>, jars: Jars<'_>) -> Option<ChangedJar> {
    let rules = oat.0.layout().rules;
    if !oat.is_boot() && rules.filter_of_file(oat.key(FILTER_KEY)) == Filter::Nothing {
        return None;
    }
    let stated = String::from_utf8_lossy(oat.key(CLASS_PATH_KEY).unwrap_or_default());
    let own = String::from_utf8_lossy(oat.records().first()?.archive_and_entry().0);
    let depends_on = |location: &str| match rules.boot_tie {
        BootTie::Keys if oat.is_boot() => {
            location == own || chunk_end(files, location) <= chunk_end(files, &own)
        }
        BootTie::Keys => stated.split(':').any(|jar| jar == location),
        _ => true,
    };
    let mut changed = Vec::new();
    for file in &files.oats {
        for (location, compiled) in file.jars.iter().zip(&file.jar_checksums) {
            if jars(location).is_some_and(|present| present != *compiled) && depends_on(location) {
                let is_noticed = rules.validates_boot_jars || !file.stores_dex;
                changed.push(ChangedJar { location: location.clone(), is_noticed });
            }
        }
    }
    changed.into_iter().min_by_key(|jar| !jar.is_noticed)
}
