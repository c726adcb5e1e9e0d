//! Restoring the DEX files of one input into temporary files.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use oattool_dex::{Quality, RestoreOptions, Restored};
use oattool_reader::{Extraction, Origin};
use rayon::prelude::*;
use tempfile::TempPath;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, DateTime, System, ZipWriter};

use super::args::Args;
use super::name;
use crate::files::class_path::ClassPaths;
use crate::files::output;
use crate::files::walk::Job;
use crate::print;

/// What became of one DEX.
pub(super) struct DexResult {
    pub(super) index: usize,
    pub(super) location: Option<String>,
    /// `classes.dex`, `classes2.dex` and so on.
    pub(super) entry: String,
    /// Its quality and size, or why nothing could be written.
    pub(super) written: oattool_reader::Result<(Quality, usize)>,
    /// The classes that were needed to restore it, and not found.
    pub(super) missing_classes: Vec<String>,
    /// What the user could do about those.
    pub(super) note: Option<String>,
    /// The file that has it, once that is in its place.
    pub(super) output: PathBuf,
}

/// The DEX files of one APK or JAR, written but not yet named.
pub(super) struct StagedArchive {
    pub(super) folder: PathBuf,
    pub(super) name: String,
    pub(super) results: Vec<DexResult>,
    /// One JAR, or a file for each result that was written.
    pub(super) files: Vec<TempPath>,
}

/// Restores every DEX of `job`'s file, in parallel.
pub(super) fn stage(
    job: &Job,
    extraction: &Extraction<'_>,
    args: &Args,
    class_paths: &ClassPaths,
) -> Result<Vec<StagedArchive>> {
    let within = job.root.as_ref().and_then(|root| job.path.parent()?.strip_prefix(root).ok());
    let folder = args.output.join(within.unwrap_or(Path::new("")));
    let stager = Stager { path: &job.path, extraction, args, class_paths, folder };
    let origins = extraction.origins().par_iter();
    let archives: io::Result<_> = origins.map(|origin| stager.archive(origin)).collect();
    archives.with_context(|| format!("cannot write in {}", stager.folder.display()))
}

struct Stager<'s, 'a> {
    path: &'s Path,
    extraction: &'s Extraction<'a>,
    args: &'s Args,
    class_paths: &'s ClassPaths,
    folder: PathBuf,
}

impl<'a> Stager<'_, 'a> {
    fn archive(&self, origin: &Origin<'_>) -> io::Result<StagedArchive> {
        let (results, files) =
            if self.args.jar { self.as_jar(origin)? } else { self.as_files(origin)? };
        let name = match origin.location() {
            Some(location) => name::of_location(&print::lossy(location)),
            None => name::of_input(self.path),
        };
        Ok(StagedArchive { folder: self.folder.clone(), name, results, files })
    }

    fn restore(
        &self,
        origin: &Origin<'_>,
        (index, entry): &(usize, String),
    ) -> (DexResult, Option<Restored<'a>>) {
        let options = RestoreOptions::new().reorder_classes(true);
        let (mut missing_classes, mut note) = (Vec::new(), None);
        let dex = if self.args.raw {
            self.extraction.raw(*index)
        } else {
            self.class_paths.restore(self.path, self.extraction, *index, options).map(|outcome| {
                (missing_classes, note) = (outcome.missing_classes, outcome.note);
                outcome.restored
            })
        };
        let written = dex.as_ref().map(|dex| (dex.quality().clone(), dex.bytes().len()));
        let result = DexResult {
            index: *index,
            location: origin.location().map(|location| print::lossy(location).into_owned()),
            entry: entry.clone(),
            written: written.map_err(Clone::clone),
            missing_classes,
            note,
            output: PathBuf::new(),
        };
        (result, dex.ok())
    }

    /// The file is closed before it waits for its name, as any number of others may wait too.
    fn temporary(&self, write: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<TempPath> {
        fs::create_dir_all(&self.folder)?;
        let mut file = output::temporary_in(&self.folder)?;
        write(file.as_file_mut())?;
        Ok(file.into_temp_path())
    }

    fn as_files(&self, origin: &Origin<'_>) -> io::Result<(Vec<DexResult>, Vec<TempPath>)> {
        let staged = origin.entries().par_iter().map(|entry| {
            let (result, dex) = self.restore(origin, entry);
            let file = dex.map(|dex| self.temporary(|file| file.write_all(dex.bytes())));
            Ok((result, file.transpose()?))
        });
        let (results, files): (_, Vec<_>) = staged.collect::<io::Result<_>>()?;
        Ok((results, files.into_iter().flatten().collect()))
    }

    fn as_jar(&self, origin: &Origin<'_>) -> io::Result<(Vec<DexResult>, Vec<TempPath>)> {
        // Nothing of the time or the system goes in, so the same input gives the same JAR.
        let options = SimpleFileOptions::default()
            .compression_method(CompressionMethod::Deflated)
            .last_modified_time(DateTime::default())
            .system(System::Unix)
            .unix_permissions(0o644);
        let mut results = Vec::new();
        let jar = self.temporary(|file| {
            let mut jar = ZipWriter::new(BufWriter::new(file));
            for entry in origin.entries() {
                let (result, dex) = self.restore(origin, entry);
                if let Some(dex) = dex {
                    jar.start_file(&result.entry, options)?;
                    jar.write_all(dex.bytes())?;
                }
                results.push(result);
            }
            jar.finish()?.flush()
        })?;
        let is_empty = results.iter().all(|result| result.written.is_err());
        Ok((results, if is_empty { Vec::new() } else { vec![jar] }))
    }
}
