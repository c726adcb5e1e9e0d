//! `--remove-compiled`: deleting the compiled files that hold nothing of their own any more.
//!
//! This starts when every archive is in its place. The order lets a run that is killed be run again:
//! the boot image goes last, as the others are restored against it, and within each group the OAT
//! files go last, as they tell what the rest belonged to.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::{fs, io};

use oattool_reader::FileKind;

use super::layout;
use super::outcome::{Fate, Outcome};
use super::plan::{Plan, Target};
use super::report::Reporter;
use super::survey::{Compiled, Reach};
use crate::files::advice::{files_around, is_isa_folder};
use crate::files::input::Input;
use crate::files::paths::{folder_of, relative_like, sibling, unpacked_name};
use crate::files::walk::real_path;
use crate::print;

const REMOVAL_ORDER: [&str; 3] = ["art", "vdex", "oat"];

/// What is known so far of which compiled files may go.
pub(super) struct Removal<'a> {
    plan: &'a Plan,
    /// For each compiled file, why it must stay.
    obstacles: Vec<Option<String>>,
    /// Each compiled file whose archive is still stripped, and so still runs from it.
    stripped: Vec<(usize, &'a Path)>,
}

impl<'a> Removal<'a> {
    pub(super) fn new(plan: &'a Plan) -> Self {
        let mut obstacles = vec![None; plan.compiled.len()];
        for orphan in &plan.orphans {
            obstacles[orphan.file].get_or_insert_with(|| orphan.reason.clone());
        }
        Self { plan, obstacles, stripped: Vec::new() }
    }

    /// Takes note of what became of `target`, once that is final.
    pub(super) fn note(&mut self, target: &'a Target, outcome: &Outcome) {
        let is_whole = matches!(outcome.fate, Fate::Deodexed(_) | Fate::Unchanged);
        for claim in &target.claims {
            if is_whole && outcome.redundant.contains(&claim.file) {
                continue;
            }
            let reason = match outcome.needed.iter().find(|(file, _)| *file == claim.file) {
                Some((_, reason)) if is_whole => reason.clone(),
                _ => format!("{} was not deodexed", print::path(&target.path)),
            };
            self.obstacles[claim.file].get_or_insert(reason);
            if !is_whole {
                self.stripped.push((claim.file, &target.path));
            }
        }
    }

    pub(super) fn run(mut self, dry_run: bool, reporter: &mut Reporter<'_>) -> io::Result<()> {
        self.keep_dalvik_boot_files();
        // By real paths, since two OAT files can share a VDEX.
        let (mut redundant, mut needed) = (HashSet::new(), HashSet::new());
        for (file, obstacle) in self.files() {
            let set = if obstacle.is_some() { &mut needed } else { &mut redundant };
            set.extend(parts(file).iter().map(|part| real_path(part)));
        }
        redundant.retain(|part| !needed.contains(part));

        let mut remover = Remover { dry_run, reporter, done: HashSet::new() };
        let mut apps: Vec<_> =
            self.files().filter(|(file, _)| !layout::is_boot_file(&file.path)).collect();
        // A Dalvik ODEX lists more files than any that it depends on.
        apps.sort_by_key(|(file, _)| Reverse(file.dependencies.len()));
        for (file, obstacle) in apps {
            if let Some(obstacle) = obstacle {
                remover.reporter.kept(&file.path, obstacle)?;
            } else {
                let mut parts = parts(file);
                parts.retain(|part| redundant.contains(&real_path(part)));
                remover.remove_all(&parts)?;
            }
        }
        for (home, obstacle) in self.boot_images() {
            let parts = boot_image_at(&home);
            match obstacle.or_else(|| self.boot_obstacle(&parts, &redundant)) {
                None => remover.remove_all(&parts)?,
                Some(obstacle) => {
                    let reason = format!("the boot image stays as a whole: {obstacle}");
                    remover.reporter.kept(&home, &reason)?;
                }
            }
        }
        Ok(())
    }

    /// Each compiled file, with why it must stay.
    fn files(&self) -> impl Iterator<Item = (&Compiled, Option<&str>)> {
        self.plan.compiled.iter().zip(self.obstacles.iter().map(Option::as_deref))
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
        for (file, obstacle) in self.files().filter(|(file, _)| layout::is_boot_file(&file.path)) {
            // A boot file that only lies beside a named JAR was not asked about.
            if obstacle.is_some() && file.reach == Reach::Beside {
                continue;
            }
            let home = relative_like(layout::home(&file.path), &file.path);
            let first: &mut Option<String> = images.entry(home).or_default();
            if let Some(obstacle) = obstacle {
                first.get_or_insert_with(|| format!("{}: {obstacle}", print::path(&file.path)));
            }
        }
        images
    }

    /// Why a boot image must stay, although none of its files that were read is needed.
    fn boot_obstacle(&self, parts: &[PathBuf], redundant: &HashSet<PathBuf>) -> Option<String> {
        if let Some((_, archive)) = self.stripped.first() {
            return Some(still_depends(archive));
        }
        let is_unknown = |part: &&PathBuf| !redundant.contains(&real_path(part)) && !is_link(part);
        let unknown = parts.iter().find(is_unknown)?;
        Some(format!("the DEX files of {} are not known to be in their JAR", print::path(unknown)))
    }
}

fn still_depends(archive: &Path) -> String {
    format!("{} still depends on it", print::path(archive))
}

/// Deletes files, each once, and reports on them.
struct Remover<'r, 'a> {
    dry_run: bool,
    reporter: &'r mut Reporter<'a>,
    done: HashSet<PathBuf>,
}

impl Remover<'_, '_> {
    /// Stops at the first file that cannot be removed.
    fn remove_all(&mut self, paths: &[PathBuf]) -> io::Result<()> {
        for path in paths {
            let is_new = self
                .done
                .insert(real_path(folder_of(path)).join(path.file_name().unwrap_or_default()));
            if !is_new {
                continue;
            }
            if !self.dry_run
                && let Err(error) = remove(path)
            {
                let fate = Fate::Failed(format!("cannot be removed: {error}"));
                return self.reporter.fate(path, false, &fate);
            }
            self.reporter.removed(path)?;
        }
        Ok(())
    }
}

/// Removes a file, and `oat/arm` or `arm` with the last one.
fn remove(path: &Path) -> io::Result<()> {
    fs::remove_file(path)?;
    for folder in path.ancestors().skip(1) {
        let is_made_by_art = is_isa_folder(folder) || folder.ends_with("oat");
        if !is_made_by_art || fs::remove_dir(folder).is_err() {
            break;
        }
    }
    Ok(())
}

/// A compiled file with its image and its VDEX, in the order of removal.
fn parts(file: &Compiled) -> Vec<PathBuf> {
    let image = sibling(&file.path, "art");
    let images = ["", "gz", "xz"].map(|extension| image.with_added_extension(extension));
    let mut parts: Vec<_> = images.into_iter().filter(|image| image.is_file()).collect();
    parts.extend(file.vdex.clone());
    parts.push(file.path.clone());
    parts
}

/// The files of the boot image in `home`, for every instruction set, in the order of removal.
fn boot_image_at(home: &Path) -> Vec<PathBuf> {
    let folder = if home.as_os_str().is_empty() { Path::new(".") } else { home };
    let mut parts = files_around(folder);
    parts.retain(|path| layout::is_boot_file(path));
    parts.sort_by_key(|path| {
        let name = unpacked_name(path);
        REMOVAL_ORDER.iter().position(|extension| name.extension() == Some(extension.as_ref()))
    });
    parts
}

/// Whether `path` is a link that leads nowhere, or one that was saved as text.
fn is_link(path: &Path) -> bool {
    !path.exists() || Input::open_raw(path).is_ok_and(|file| file.kind() == FileKind::LinkAsText)
}
