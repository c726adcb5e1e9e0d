//! Finding the archives and the compiled files among what was named.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use oattool_dex::deodex::DalvikOdex;
use oattool_reader::{FileKind, Oat};
use oattool_rom::Kind;
use rayon::prelude::*;

use super::options::Options;
use crate::files::paths::{by_name, folder_of, has_archive_name, has_extension, is_boot_file};
use crate::files::{Files, Job, Opened};
use crate::firmware::Firmware;
use crate::places::companions::{self, Found};
use crate::places::{Claim, archives};
use crate::report::{Error, lossy};

const COMPILED_KINDS: [FileKind; 3] = [FileKind::Oat, FileKind::Vdex, FileKind::DalvikOdex];

/// How a compiled file came to be looked at.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reach {
    /// It was named. Its archives are wanted, wherever they are.
    Named,
    /// It is in a folder that was named.
    InFolder,
    /// It lies beside an archive that was named, and may have nothing to do with it.
    Beside,
}

/// An OAT file with its VDEX, a VDEX that no OAT file uses, or a Dalvik ODEX.
pub(super) struct Compiled {
    pub(super) path: PathBuf,
    pub(super) reach: Reach,
    pub(super) vdex: Option<PathBuf>,
    /// The paths of its archives on the device; none if it does not state them.
    pub(super) locations: Vec<String>,
    /// For a Dalvik ODEX: the SHA-1 of its DEX, and of each one that it was optimised against.
    pub(super) signature: Option<[u8; 20]>,
    pub(super) dependencies: Vec<[u8; 20]>,
    /// Why it cannot be read, if that has shown already.
    pub(super) error: Option<Error>,
}

pub(super) struct Survey {
    pub(super) archives: Vec<Job>,
    pub(super) compiled: Vec<Compiled>,
}

pub(super) fn survey(firmware: &Firmware, options: &Options) -> Survey {
    let files = firmware.files();
    let (mut archives, mut others) = (Vec::new(), Vec::new());
    for job in firmware.jobs().iter().filter(|job| !is_earlier_output(files, job, options)).cloned()
    {
        let reach = if job.root.is_some() { Reach::InFolder } else { Reach::Named };
        if has_archive_name(&job.path) {
            archives.push(job);
        } else {
            others.extend(oat_of_named_vdex(files, &job).map(|oat| (oat, reach)));
            others.push((job, reach));
        }
    }
    let linked: Vec<_> =
        archives.par_iter().flat_map(|archive| linked_compiled_files(files, archive)).collect();
    others.extend(linked.into_iter().map(|job| (job, Reach::InFolder)));
    for archive in archives.iter().filter(|archive| archive.root.is_none()) {
        others.extend(neighbours(files, &archive.path).into_iter().map(|job| (job, Reach::Beside)));
    }

    // VDEX files come last: by then it is known which of them an OAT file uses.
    let (vdex_files, others): (Vec<_>, Vec<_>) =
        others.into_iter().partition(|(job, _)| job.kind_by_name() == Some(FileKind::Vdex));
    let mut compiled: Vec<_> =
        others.par_iter().filter_map(|(job, reach)| look_at(files, job, *reach)).collect();
    let used: HashSet<_> =
        compiled.iter().flat_map(|file| &file.vdex).map(|it| files.real_path(it)).collect();
    let unused =
        vdex_files.par_iter().filter(|(job, _)| !used.contains(&files.real_path(&job.path)));
    compiled.par_extend(unused.filter_map(|(job, reach)| look_at(files, job, *reach)));

    let mut seen = HashSet::new();
    compiled.retain(|file| seen.insert(files.place_of(&file.path)));
    Survey { archives, compiled }
}

/// Whether the search of a folder has led into the output folder, and to the copy of an archive.
fn is_earlier_output(files: &Files, job: &Job, options: &Options) -> bool {
    let (Some(root), Some(output)) = (&job.root, &options.output) else {
        return false;
    };
    has_archive_name(&job.path) && {
        let (output, own) = (files.real_path(output), files.real_path(&job.path));
        let source = own.strip_prefix(&output).map(|within| root.join(within));
        !files.real_path(root).starts_with(&output)
            && source.is_ok_and(|source| files.is_file(&source))
    }
}

/// A search passes over links to folders, and to files that it finds anyway. But an app's compiled file
/// may be behind one, or be a link to another app's, and then both archives need that.
fn linked_compiled_files(files: &Files, archive: &Job) -> Vec<Job> {
    let Some(root) = &archive.root else { return Vec::new() };
    let is_linked = |path: &PathBuf| {
        path.ancestors().take(3).any(|part| files.own_kind(part) == Some(Kind::Link))
    };
    let mut paths = files.compiled_beside(&archive.path);
    paths.retain(|path| has_extension(path, &["odex"]) && is_linked(path) && files.is_file(path));
    paths.into_iter().map(|path| Job::found_in(root, path)).collect()
}

/// The OAT file knows more than its VDEX, such as the names of the boot JARs.
fn oat_of_named_vdex(files: &Files, job: &Job) -> Option<Job> {
    if job.root.is_some() || job.kind_by_name() != Some(FileKind::Vdex) {
        return None;
    }
    let oat = companions::oat_files(files, &job.path).into_iter().next()?;
    Some(Job::found_in(folder_of(&job.path), oat))
}

/// The files beside `archive` that may hold its DEX files. Any boot file may hold a JAR's.
fn neighbours(files: &Files, archive: &Path) -> Vec<Job> {
    let folder = folder_of(archive);
    let mut paths = files.compiled_beside(archive);
    if has_extension(archive, &["jar"]) {
        paths.extend(files.files_around(folder).into_iter().filter(|path| is_boot_file(path)));
    }
    paths
        .into_iter()
        .filter(|path| files.is_file(path))
        .map(|path| Job::found_in(folder, path))
        .collect()
}

/// `None` if it is no compiled file. One that is damaged is still paired by its name, so that its
/// archive is reported with the cause.
fn look_at(files: &Files, job: &Job, reach: Reach) -> Option<Compiled> {
    let path = &job.path;
    let mut file = Compiled {
        path: path.clone(),
        reach,
        vdex: None,
        locations: Vec::new(),
        signature: None,
        dependencies: Vec::new(),
        error: None,
    };
    // A .dm file is an input of the compiler. It is neither needed here nor ours to delete.
    if reach != Reach::Named && has_extension(path, &["dm"]) {
        return None;
    }
    if is_packed_beside_its_archive(files, path) {
        return Some(file);
    }
    match job.open(files, &COMPILED_KINDS) {
        Ok(Opened::Unrelated) => return None,
        Ok(Opened::Impostor(_)) => {}
        Ok(Opened::File(input)) => match input.kind() {
            FileKind::Vdex => {}
            FileKind::DalvikOdex => file.learn_from_dalvik(&input),
            _ => match Oat::parse(&input) {
                Ok(oat) => file.learn_from(files, &oat),
                Err(error) => file.error = Some(error.into()),
            },
        },
        Err(error) => file.error = Some(error),
    }
    Some(file)
}

/// Such a file is paired by its place alone, which saves unpacking it twice.
fn is_packed_beside_its_archive(files: &Files, path: &Path) -> bool {
    by_name(path, |name| name.is_packed() && name.has_extension(&["odex"]))
        && archives(files, path, Claim::Only(None)).placed().next().is_some()
}

impl Compiled {
    fn learn_from_dalvik(&mut self, file: &[u8]) {
        let Ok(odex) = DalvikOdex::parse(file) else { return };
        self.signature = Some(odex.dex().signature());
        let dependencies = odex.dependencies().unwrap_or_default();
        self.dependencies = dependencies.iter().map(|dependency| dependency.signature()).collect();
    }

    fn learn_from(&mut self, files: &Files, oat: &Oat<'_>) {
        let mut seen = HashSet::new();
        for record in oat.records() {
            let (location, _) = record.archive_and_entry();
            if seen.insert(location) {
                self.locations.push(lossy(location).into_owned());
            }
        }
        if oat.needs_vdex()
            && let Ok(Found::File(vdex)) = companions::vdex(files, &self.path, None)
        {
            self.vdex = Some(vdex.path().to_owned());
        }
    }
}
