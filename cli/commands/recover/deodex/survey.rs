//! Finding the archives and the compiled files among what was named.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use oattool_dex::deodex::DalvikOdex;
use oattool_reader::{FileKind, Oat};
use rayon::prelude::*;

use super::args::Args;
use super::layout;
use crate::files::advice::{compiled_beside, files_around, has_archive_name};
use crate::files::companions::{self, Found};
use crate::files::paths::{folder_of, sibling, unpacked_name};
use crate::files::walk::{self, Job, Opened, real_path};
use crate::print;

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
    pub(super) error: Option<String>,
}

pub(super) struct Survey {
    pub(super) archives: Vec<Job>,
    pub(super) compiled: Vec<Compiled>,
}

pub(super) fn survey(args: &Args) -> Survey {
    let (mut archives, mut others) = (Vec::new(), Vec::new());
    for job in walk::find(&args.paths).into_iter().filter(|job| !is_earlier_output(job, args)) {
        let reach = if job.root.is_some() { Reach::InFolder } else { Reach::Named };
        if has_archive_name(&job.path) {
            archives.push(job);
        } else {
            others.extend(oat_of_named_vdex(&job).map(|oat| (oat, reach)));
            others.push((job, reach));
        }
    }
    for archive in archives.iter().filter(|archive| archive.root.is_none()) {
        others.extend(neighbours(&archive.path).into_iter().map(|job| (job, Reach::Beside)));
    }

    // VDEX files come last: by then it is known which of them an OAT file uses.
    let (vdex_files, others): (Vec<_>, Vec<_>) =
        others.into_iter().partition(|(job, _)| job.kind_by_name() == Some(FileKind::Vdex));
    let mut compiled: Vec<_> =
        others.par_iter().filter_map(|(job, reach)| look_at(job, *reach)).collect();
    let used: HashSet<_> =
        compiled.iter().flat_map(|file| &file.vdex).map(|it| real_path(it)).collect();
    let unused = vdex_files.par_iter().filter(|(job, _)| !used.contains(&real_path(&job.path)));
    compiled.par_extend(unused.filter_map(|(job, reach)| look_at(job, *reach)));

    let mut seen = HashSet::new();
    compiled.retain(|file| seen.insert(real_path(&file.path)));
    Survey { archives, compiled }
}

/// Whether the search of a folder has led into the output folder.
fn is_earlier_output(job: &Job, args: &Args) -> bool {
    let (Some(root), Some(output)) = (&job.root, &args.output) else {
        return false;
    };
    has_archive_name(&job.path) && {
        let output = real_path(output);
        real_path(&job.path).starts_with(&output) && !real_path(root).starts_with(&output)
    }
}

/// The OAT file knows more than its VDEX, such as the names of the boot JARs.
fn oat_of_named_vdex(job: &Job) -> Option<Job> {
    if job.root.is_some() || job.kind_by_name() != Some(FileKind::Vdex) {
        return None;
    }
    let mut siblings = ["odex", "oat"].into_iter().map(|extension| sibling(&job.path, extension));
    siblings.find(|path| path.is_file()).map(|path| Job::found_in(folder_of(&job.path), path))
}

/// The files beside `archive` that may hold its DEX files. Any boot file may hold a JAR's.
fn neighbours(archive: &Path) -> Vec<Job> {
    let folder = folder_of(archive);
    let mut paths = compiled_beside(archive);
    if archive.extension().is_some_and(|extension| extension == "jar") {
        paths.extend(files_around(folder).into_iter().filter(|path| layout::is_boot_file(path)));
    }
    paths
        .into_iter()
        .filter(|path| path.is_file())
        .map(|path| Job::found_in(folder, path))
        .collect()
}

/// `None` if it is no compiled file. One that is damaged is still paired by its name, so that its
/// archive is reported with the cause.
fn look_at(job: &Job, reach: Reach) -> Option<Compiled> {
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
    if reach != Reach::Named && path.extension().is_some_and(|extension| extension == "dm") {
        return None;
    }
    if is_packed_beside_its_archive(path) {
        return Some(file);
    }
    match job.open(&COMPILED_KINDS) {
        Ok(Opened::Unrelated) => return None,
        Ok(Opened::Impostor(_)) => {}
        Ok(Opened::File(input)) => match input.kind() {
            FileKind::Vdex => {}
            FileKind::DalvikOdex => file.learn_from_dalvik(&input),
            _ => match Oat::parse(&input) {
                Ok(oat) => file.learn_from(&oat),
                Err(error) => file.error = Some(error.to_string()),
            },
        },
        Err(error) => file.error = Some(print::causes(&error)),
    }
    Some(file)
}

/// Such a file is paired by its place alone, which saves unpacking it twice.
fn is_packed_beside_its_archive(path: &Path) -> bool {
    let unpacked = unpacked_name(path);
    unpacked != path
        && unpacked.extension().is_some_and(|extension| extension == "odex")
        && layout::archive_places(path, None, true).iter().any(|place| place.is_file())
}

impl Compiled {
    fn learn_from_dalvik(&mut self, file: &[u8]) {
        let Ok(odex) = DalvikOdex::parse(file) else { return };
        self.signature = Some(odex.dex().signature());
        let dependencies = odex.dependencies().unwrap_or_default();
        self.dependencies = dependencies.iter().map(|dependency| dependency.signature()).collect();
    }

    fn learn_from(&mut self, oat: &Oat<'_>) {
        let mut seen = HashSet::new();
        for record in oat.records() {
            let (location, _) = record.archive_and_entry();
            if seen.insert(location) {
                self.locations.push(print::lossy(location).into_owned());
            }
        }
        if oat.needs_vdex()
            && let Ok(Found::File(path, _)) = companions::vdex(&self.path, None)
        {
            self.vdex = Some(path);
        }
    }
}
