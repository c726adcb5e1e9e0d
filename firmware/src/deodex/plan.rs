//! Pairing each compiled file with its archives.

use std::collections::HashMap;
use std::path::PathBuf;

use super::survey::{Compiled, Reach, Survey};
use crate::files::paths::by_name;
use crate::files::{Files, Job};
use crate::places::{self, archives};

/// An APK or JAR to make whole.
pub(super) struct Target {
    /// It counts as named also if its compiled file was.
    pub(super) job: Job,
    pub(super) claims: Vec<Claim>,
}

/// A compiled file that was made from a target.
pub(super) struct Claim {
    /// Its position in [`Plan::compiled`].
    pub(super) file: usize,
    /// The target's location, if the file holds the DEX files of other archives too.
    pub(super) location: Option<String>,
}

/// A compiled file of which an archive is not among the targets.
pub(super) struct Orphan {
    pub(super) file: usize,
    pub(super) reason: String,
}

pub(super) struct Plan {
    pub(super) compiled: Vec<Compiled>,
    pub(super) targets: Vec<Target>,
    pub(super) orphans: Vec<Orphan>,
    /// The position of each target, by its real path.
    positions: HashMap<PathBuf, usize>,
}

impl Plan {
    pub(super) fn new(files: &Files, Survey { archives, compiled }: Survey) -> Self {
        let mut plan =
            Self { compiled, targets: Vec::new(), orphans: Vec::new(), positions: HashMap::new() };
        for archive in archives {
            plan.add_target(files, archive);
        }
        // Of equally good files the first is used, and a cache may be stale.
        let mut order: Vec<usize> = (0..plan.compiled.len()).collect();
        order.sort_by_key(|&file| by_name(&plan.compiled[file].path, |name| name.is_cached()));
        for file in order {
            let locations = plan.compiled[file].locations.clone();
            if locations.is_empty() {
                plan.pair(files, file, None);
            }
            for location in &locations {
                plan.pair(files, file, Some(location));
            }
        }
        plan
    }

    fn add_target(&mut self, files: &Files, job: Job) -> usize {
        *self.positions.entry(files.real_path(&job.path)).or_insert_with(|| {
            self.targets.push(Target { job, claims: Vec::new() });
            self.targets.len() - 1
        })
    }

    fn pair(&mut self, files: &Files, file: usize, location: Option<&str>) {
        let is_only = self.compiled[file].locations.len() <= 1;
        match self.find_target(files, file, location) {
            Ok(target) => {
                let location = location.filter(|_| !is_only).map(str::to_owned);
                self.targets[target].claims.push(Claim { file, location });
            }
            Err(reason) => self.orphans.push(Orphan { file, reason }),
        }
    }

    /// The position of the target, or why there is none.
    fn find_target(
        &mut self,
        files: &Files,
        file: usize,
        location: Option<&str>,
    ) -> Result<usize, String> {
        let compiled = &self.compiled[file];
        let found = archives(
            files,
            &compiled.path,
            places::Claim::among(compiled.locations.len(), location),
        );
        // A stripped archive has no checksum that could expose a wrong guess.
        let Some(place) = found.placed().next() else {
            let archive =
                location.map_or("APK or JAR".to_owned(), |path| format!("archive {path}"));
            return Err(format!("its {archive} is absent"));
        };
        match self.positions.get(&files.real_path(place)) {
            Some(&target) => Ok(target),
            None if compiled.reach == Reach::Named => Ok(self.add_target(files, Job::named(place))),
            None => Err(format!("its archive {} was not asked for", place.display())),
        }
    }
}
