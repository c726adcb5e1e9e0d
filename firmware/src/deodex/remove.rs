//! Deleting the compiled files that hold nothing of their own any more.
//!
//! This starts when every archive is in its place. The order lets a run that is killed be run again:
//! the boot image goes last, as the others are restored against it, and within each group the OAT
//! files go last, as they tell what the rest belonged to.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use oattool_reader::{ErrorKind, FileKind};

use super::fate::Fate;
use super::mend::Mended;
use super::options::Options;
use super::plan::{Plan, Target};
use super::survey::{Compiled, Reach};
use crate::files::Files;
use crate::files::paths::{
    folder_of, has_archive_name, has_extension, is_boot_file, isa_of, plain_and_packed,
    relative_like, sibling,
};
use crate::output::back_up;
use crate::places::{Tree, compiled_apps, home};
use crate::report::{Error, Result};
use crate::run::Run;

const REMOVAL_ORDER: [&str; 3] = ["art", "vdex", "oat"];

/// What is known so far of which compiled files may go.
pub(super) struct Removal<'a> {
    files: &'a Files,
    plan: &'a Plan,
    /// For each compiled file, why it must stay.
    obstacles: Vec<Option<String>>,
    /// Each compiled file whose archive is still stripped, and so still runs from it.
    stripped: Vec<(usize, &'a Path)>,
}

impl<'a> Removal<'a> {
    pub(super) fn new(files: &'a Files, plan: &'a Plan) -> Self {
        let mut obstacles = vec![None; plan.compiled.len()];
        for orphan in &plan.orphans {
            obstacles[orphan.file].get_or_insert_with(|| orphan.reason.clone());
        }
        Self { files, plan, obstacles, stripped: Vec::new() }
    }

    /// Takes note of what became of `target`, once that is final.
    pub(super) fn note(&mut self, target: &'a Target, mended: &Mended) {
        let is_whole = matches!(mended.fate, Ok(Fate::Deodexed(_) | Fate::Unchanged));
        for claim in &target.claims {
            if is_whole && mended.redundant.contains(&claim.file) {
                continue;
            }
            let reason = match mended.needed.iter().find(|(file, _)| *file == claim.file) {
                Some((_, reason)) if is_whole => reason.clone(),
                _ => format!("{} was not deodexed", target.job.path.display()),
            };
            self.obstacles[claim.file].get_or_insert(reason);
            if !is_whole {
                self.stripped.push((claim.file, &target.job.path));
            }
        }
    }

    pub(super) fn run(
        mut self,
        named: &[PathBuf],
        options: &Options,
        run: &mut Run<'_, Fate>,
    ) -> Result<()> {
        let files = self.files;
        self.keep_dalvik_boot_files();
        // By real paths, since two OAT files can share a VDEX.
        let (mut redundant, mut needed) = (HashSet::new(), HashSet::new());
        for (file, obstacle) in self.compiled() {
            let set = if obstacle.is_some() { &mut needed } else { &mut redundant };
            set.extend(parts(files, file).iter().map(|part| files.real_path(part)));
        }
        needed.extend(self.linked_from_elsewhere());
        redundant.retain(|part| !needed.contains(part));

        let mut remover = Remover {
            files,
            roots: named.iter().map(|path| root_of(files, path)).collect(),
            options,
            run,
            done: HashSet::new(),
        };
        let mut apps: Vec<_> =
            self.compiled().filter(|(file, _)| !is_boot_file(&file.path)).collect();
        // A Dalvik ODEX lists more files than any that it depends on.
        apps.sort_by_key(|(file, _)| Reverse(file.dependencies.len()));
        // Decided first, because a link leads nowhere once its target is gone.
        let removable = |(file, obstacle): &(&Compiled, Option<&str>)| match obstacle {
            Some(obstacle) => Err((*obstacle).to_owned()),
            None if needed.contains(&files.real_path(&file.path)) => {
                Err("another app's compiled file is a link to it, or it to that".to_owned())
            }
            None => Ok(parts(files, file)
                .into_iter()
                .filter(|part| redundant.contains(&files.real_path(part)))
                .collect()),
        };
        let decisions: Vec<std::result::Result<Vec<PathBuf>, String>> =
            apps.iter().map(removable).collect();
        for ((file, _), decision) in apps.iter().zip(decisions) {
            match decision {
                Ok(parts) => remover.remove_all(&parts)?,
                Err(reason) => remover.keep(&file.path, &reason)?,
            }
        }
        for (home, obstacle) in self.boot_images() {
            let parts = boot_image_at(files, &home);
            match obstacle.or_else(|| self.boot_obstacle(&parts, &redundant)) {
                None => remover.remove_all(&parts)?,
                Some(obstacle) => {
                    let reason = format!("the boot image stays as a whole: {obstacle}");
                    remover.keep(&home, &reason)?;
                }
            }
        }
        Ok(())
    }

    /// Each compiled file, with why it must stay.
    fn compiled(&self) -> impl Iterator<Item = (&Compiled, Option<&str>)> {
        self.plan.compiled.iter().zip(self.obstacles.iter().map(Option::as_deref))
    }

    /// The real paths of the files that apps which are not in this run have links to.
    fn linked_from_elsewhere(&self) -> Vec<PathBuf> {
        let (files, Some(first)) = (self.files, self.plan.compiled.first()) else {
            return Vec::new();
        };
        let known: HashSet<_> =
            self.plan.compiled.iter().map(|file| files.place_of(&file.path)).collect();
        let mut others = compiled_apps(files, &Tree::around(files, folder_of(&first.path)));
        others.retain(|path| !known.contains(&files.place_of(path)));
        let parts = others
            .iter()
            .flat_map(|path| [path.clone(), sibling(path, "vdex"), sibling(path, "art")]);
        parts.map(|part| files.real_path(&part)).collect()
    }

    /// Dalvik has no boot image. Each ODEX names the others that it cannot run without.
    fn keep_dalvik_boot_files(&mut self) {
        let mut dependents = HashMap::new();
        for &(file, archive) in &self.stripped {
            for signature in &self.plan.compiled[file].dependencies {
                dependents.entry(signature).or_insert(archive);
            }
        }
        for (file, obstacle) in self.plan.compiled.iter().zip(&mut self.obstacles) {
            if let Some(archive) = file.signature.and_then(|own| dependents.get(&own)) {
                obstacle.get_or_insert_with(|| still_depends(archive));
            }
        }
    }

    /// The folder of each boot image, with the first reason why one of its files must stay.
    fn boot_images(&self) -> BTreeMap<PathBuf, Option<String>> {
        let mut images = BTreeMap::new();
        for (file, obstacle) in self.compiled().filter(|(file, _)| is_boot_file(&file.path)) {
            // A boot file that only lies beside a named JAR was not asked about.
            if obstacle.is_some() && file.reach == Reach::Beside {
                continue;
            }
            let home = relative_like(home(self.files, &file.path), &file.path);
            let first: &mut Option<String> = images.entry(home).or_default();
            if let Some(obstacle) = obstacle {
                first.get_or_insert_with(|| format!("{}: {obstacle}", file.path.display()));
            }
        }
        images
    }

    /// Why a boot image must stay, although none of its files that were read is needed.
    fn boot_obstacle(&self, parts: &[PathBuf], redundant: &HashSet<PathBuf>) -> Option<String> {
        if let Some((_, archive)) = self.stripped.first() {
            return Some(still_depends(archive));
        }
        let is_unknown = |part: &&PathBuf| {
            !redundant.contains(&self.files.real_path(part)) && !is_link(self.files, part)
        };
        let unknown = parts.iter().find(is_unknown)?;
        Some(format!("the DEX files of {} are not known to be in their JAR", unknown.display()))
    }
}

/// The real folder within which files may be deleted, if `named` was named.
fn root_of(files: &Files, named: &Path) -> PathBuf {
    match named {
        _ if files.is_folder(named) => files.real_path(named),
        _ if has_archive_name(named) => files.real_path(folder_of(named)),
        _ => home(files, &files.place_of(named)),
    }
}

fn still_depends(archive: &Path) -> String {
    format!("{} still depends on it", archive.display())
}

/// Deletes files, each once, and reports on them.
struct Remover<'r, 'a> {
    options: &'r Options,
    files: &'r Files,
    /// Nothing outside these real paths is deleted.
    roots: Vec<PathBuf>,
    run: &'r mut Run<'a, Fate>,
    done: HashSet<PathBuf>,
}

impl Remover<'_, '_> {
    fn keep(&mut self, path: &Path, reason: &str) -> Result<()> {
        self.run.add(path, false, Ok(Fate::Kept { reason: reason.to_owned() }))
    }

    /// Stops at the first file that cannot be removed.
    fn remove_all(&mut self, paths: &[PathBuf]) -> Result<()> {
        for path in paths {
            let place = self.files.place_of(path);
            if !self.roots.iter().any(|root| place.starts_with(root)) {
                return self.keep(path, "a link to a folder leads to it, out of what was named");
            } else if !self.done.insert(place) {
                continue;
            }
            if !self.options.dry_run
                && let Err(error) = remove(path, self.options.backup)
            {
                return self.run.add(path, false, Err(error));
            }
            self.run.add(path, false, Ok(Fate::Removed))?;
        }
        Ok(())
    }
}

/// Removes a file, and `oat/arm` or `arm` with the last one.
fn remove(path: &Path, backup: bool) -> Result<()> {
    if backup {
        back_up(path)?;
    }
    fs::remove_file(path)
        .map_err(|error| Error::new(ErrorKind::Io, format_args!("cannot be removed: {error}")))?;
    for folder in path.ancestors().skip(1) {
        let is_made_by_art = isa_of(folder).is_some() || folder.ends_with("oat");
        if !is_made_by_art || fs::remove_dir(folder).is_err() {
            break;
        }
    }
    Ok(())
}

/// A compiled file with its image and its VDEX, in the order of removal.
fn parts(files: &Files, file: &Compiled) -> Vec<PathBuf> {
    let image = sibling(&file.path, "art");
    let mut parts: Vec<_> =
        plain_and_packed(&image).filter_map(|it| files.find_file(&it)).collect();
    parts.extend(file.vdex.clone());
    parts.push(file.path.clone());
    parts
}

/// The files of the boot image in `home`, for every instruction set, in the order of removal.
fn boot_image_at(files: &Files, home: &Path) -> Vec<PathBuf> {
    let folder = if home.as_os_str().is_empty() { Path::new(".") } else { home };
    let mut parts = files.files_around(folder);
    parts.retain(|path| is_boot_file(path));
    parts.sort_by_key(|path| {
        REMOVAL_ORDER.iter().position(|extension| has_extension(path, &[extension]))
    });
    parts
}

/// Whether `path` is a link that leads nowhere, or one that was saved as text.
fn is_link(files: &Files, path: &Path) -> bool {
    files.kind(path).is_err()
        || files.open_raw(path).is_ok_and(|file| file.kind() == FileKind::LinkAsText)
}
