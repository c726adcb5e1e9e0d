//! Restoring the DEX files of one input into temporary files.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use oattool_dex::{RestoreOptions, Restored};
use oattool_reader::{Extraction, Origin};
use rayon::prelude::*;
use sha2::{Digest, Sha256};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, DateTime, System, ZipWriter};

use super::extracted::DexFile;
use super::name;
use super::options::Options;
use crate::class_path::{ClassPaths, RestoredDex};
use crate::files::Job;
use crate::output::Temporary;
use crate::report::{Error, Result, lossy};

/// One DEX without its output as yet, or why nothing could be written.
pub(super) type DexResult = Result<DexFile>;

/// The DEX files of one APK or JAR, written but not yet named.
pub(super) struct StagedArchive {
    pub(super) folder: PathBuf,
    pub(super) name: String,
    pub(super) results: Vec<DexResult>,
    /// One JAR, or a file for each result that was written.
    pub(super) files: Vec<Temporary>,
}

/// Restores every DEX of `job`'s file, in parallel.
pub(super) fn stage(
    job: &Job,
    extraction: &Extraction<'_>,
    options: &Options,
    class_paths: &ClassPaths,
) -> Result<Vec<StagedArchive>> {
    let folder = folder_for(job, options);
    let stager = Stager { path: &job.path, extraction, options, class_paths, folder };
    let origins = extraction.origins().par_iter();
    let archives: io::Result<_> = origins.map(|origin| stager.archive(origin)).collect();
    archives.map_err(|error| Error::of_writing(&stager.folder, &error))
}

struct Stager<'s, 'a> {
    path: &'s Path,
    extraction: &'s Extraction<'a>,
    options: &'s Options,
    class_paths: &'s ClassPaths,
    folder: PathBuf,
}

impl<'a> Stager<'_, 'a> {
    fn archive(&self, origin: &Origin<'_>) -> io::Result<StagedArchive> {
        let (results, files) =
            if self.options.jar { self.as_jar(origin)? } else { self.as_files(origin)? };
        let name = match origin.location() {
            Some(location) => name::of_location(&lossy(location)),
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
        let dex = match self.options.raw {
            true => self.extraction.raw(*index).map(RestoredDex::from),
            false => self.class_paths.restore(self.path, self.extraction, *index, options),
        };
        let RestoredDex { restored, missing_classes, note } = match dex {
            Ok(dex) => dex,
            Err(error) => return (Err(Error::from(error).within(entry)), None),
        };
        let file = DexFile {
            index: *index,
            location: origin.location().map(|location| lossy(location).into_owned()),
            entry: entry.clone(),
            size: restored.bytes().len(),
            quality: restored.quality().clone(),
            missing_classes,
            note,
            digest: digest_of(restored.bytes(), self.options),
            checksum: self.extraction.location_checksum(*index),
            ..DexFile::unnamed()
        };
        (Ok(file), Some(restored))
    }

    fn as_files(&self, origin: &Origin<'_>) -> io::Result<(Vec<DexResult>, Vec<Temporary>)> {
        let staged = origin.entries().par_iter().map(|entry| {
            let (result, dex) = self.restore(origin, entry);
            let file = dex.map(|dex| temporary(&self.folder, |file| file.write_all(dex.bytes())));
            Ok((result, file.transpose()?))
        });
        let (results, files): (_, Vec<_>) = staged.collect::<io::Result<_>>()?;
        Ok((results, files.into_iter().flatten().collect()))
    }

    fn as_jar(&self, origin: &Origin<'_>) -> io::Result<(Vec<DexResult>, Vec<Temporary>)> {
        let mut results = Vec::new();
        let dex_files = origin.entries().iter().filter_map(|entry| {
            let (result, dex) = self.restore(origin, entry);
            results.push(result);
            Some((&entry.1, dex?.into_bytes()))
        });
        let jar = temporary(&self.folder, |file| jar_of(file, dex_files))?;
        let is_empty = results.iter().all(Result::is_err);
        Ok((results, if is_empty { Vec::new() } else { vec![jar] }))
    }
}

/// The folder for what `job` gives.
pub(super) fn folder_for(job: &Job, options: &Options) -> PathBuf {
    let folder = job.relative_path().parent().unwrap_or(Path::new(""));
    // The inside of a package is a plain folder here.
    let parts = folder
        .iter()
        .map(|part| part.to_str().map_or(part, |it| it.trim_end_matches("!").as_ref()));
    options.output.join(crate::output::portable(&parts.collect::<PathBuf>()))
}

/// The file is closed before it waits for its name, as any number of others may wait too.
pub(super) fn temporary(
    folder: &Path,
    write: impl FnOnce(&mut File) -> io::Result<()>,
) -> io::Result<Temporary> {
    fs::create_dir_all(folder)?;
    Temporary::write(folder, write)
}

/// Nothing of the time or the system goes in, so the same input gives the same JAR.
pub(super) fn jar_of<'n>(
    file: &mut File,
    dex_files: impl Iterator<Item = (&'n String, impl AsRef<[u8]>)>,
) -> io::Result<()> {
    let options = SimpleFileOptions::default()
        .compression_method(CompressionMethod::Deflated)
        .last_modified_time(DateTime::default())
        .system(System::Unix)
        .unix_permissions(0o644);
    let mut jar = ZipWriter::new(BufWriter::new(file));
    for (name, dex) in dex_files {
        jar.start_file(name, options)?;
        jar.write_all(dex.as_ref())?;
    }
    jar.finish()?.flush()
}

pub(super) fn digest_of(dex: &[u8], options: &Options) -> Option<[u8; 32]> {
    (options.all && !options.jar).then(|| Sha256::digest(dex).into())
}
