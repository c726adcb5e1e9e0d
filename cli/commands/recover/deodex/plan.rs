//! Pairing each compiled file with its archives.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::layout;
use super::survey::{Compiled, Reach, Survey};
use crate::files::paths::relative_like;
use crate::files::walk::real_path;
use crate::print;

/// An APK or JAR to make whole.
pub(super) struct Target {
    pub(super) path: PathBuf,
    /// The folder that it was found in; `None` if it or its compiled file was named.
    pub(super) root: Option<PathBuf>,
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

impl Target {
    /// Its path under the output folder.
    pub(super) fn relative_path(&self) -> &Path {
        let within = self.root.as_ref().and_then(|root| self.path.strip_prefix(root).ok());
        within.unwrap_or(Path::new(self.path.file_name().unwrap_or_default()))
    }
}

impl Plan {
    pub(super) fn new(Survey { archives, compiled }: Survey) -> Self {
        let mut plan =
            Self { compiled, targets: Vec::new(), orphans: Vec::new(), positions: HashMap::new() };
        for archive in archives {
            plan.add_target(archive.path, archive.root);
        }
        // Of equally good files the first is used, and a cache may be stale.
        let mut files: Vec<usize> = (0..plan.compiled.len()).collect();
        files.sort_by_key(|&file| layout::is_cached(&plan.compiled[file].path));
        for file in files {
            let locations = plan.compiled[file].locations.clone();
            if locations.is_empty() {
                plan.pair(file, None);
            }
            for location in &locations {
                plan.pair(file, Some(location));
            }
        }
        plan
    }

    fn add_target(&mut self, path: PathBuf, root: Option<PathBuf>) -> usize {
        *self.positions.entry(real_path(&path)).or_insert_with(|| {
            self.targets.push(Target { path, root, claims: Vec::new() });
            self.targets.len() - 1
        })
    }

    fn pair(&mut self, file: usize, location: Option<&str>) {
        let is_only = self.compiled[file].locations.len() <= 1;
        match self.find_target(file, location, is_only) {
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
        file: usize,
        location: Option<&str>,
        is_only: bool,
    ) -> Result<usize, String> {
        let compiled = &self.compiled[file];
        let places = layout::archive_places(&compiled.path, location, is_only);
        let Some(place) = places.into_iter().find(|place| place.is_file()) else {
            let archive =
                location.map_or("APK or JAR".to_owned(), |path| format!("archive {path}"));
            return Err(format!("its {archive} is absent"));
        };
        let place = relative_like(place, &compiled.path);
        match self.positions.get(&real_path(&place)) {
            Some(&target) => Ok(target),
            None if compiled.reach == Reach::Named => Ok(self.add_target(place, None)),
            None => Err(format!("its archive {} was not asked for", print::path(&place))),
        }
    }
}
