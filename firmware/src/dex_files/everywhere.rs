//! Going through every file of a firmware that has DEX files.

use std::collections::HashSet;
use std::path::Path;

use oattool_reader::FileKind;
use oattool_rom::inside;
use rayon::prelude::*;

use super::holder::DexFiles;
use crate::app::Search;
use crate::files::paths::{has_archive_name, has_extension};
use crate::files::{Job, Opened};
use crate::firmware::Firmware;
use crate::report::{Error, Result, bail};
use crate::run::Run;

/// Whether `path` is named like an APEX package.
pub(crate) fn is_package(path: &Path) -> bool {
    has_extension(path, &["apex", "capex"]) || path.ends_with("apex_payload.img")
}

impl Firmware {
    /// Its files, with those in each APEX package in the place of that.
    pub(crate) fn jobs_with_packages(&self) -> Vec<Job> {
        let within = |job: &Job| match &job.root {
            Some(root)
                if is_package(&job.path)
                    && !self.files().kind_by_start(&job.path).is_ok_and(FileKind::is_stand_in) =>
            {
                self.files()
                    .jobs(&[inside(&job.path)])
                    .into_iter()
                    .map(|inner| inner.under(root))
                    .collect()
            }
            _ => vec![job.clone()],
        };
        self.jobs().par_iter().flat_map(within).collect()
    }

    /// Does `work` on all cores for each of `jobs` that has DEX files, and hands the results to `consume`:
    /// first those of OAT files, and then those of the files that no OAT file has stood for.
    pub(crate) fn for_each_holder<T: Send, R: Send>(
        &self,
        jobs: &[Job],
        run: &mut Run<'_, T>,
        work: impl Fn(&DexFiles) -> Result<R> + Sync,
        mut consume: impl FnMut(&mut Run<'_, T>, &Job, Result<R>) -> Result<()> + Send,
    ) -> Result<()> {
        let round_of = |job: &Job| match job.kind_by_name() {
            _ if has_archive_name(&job.path) => 2,
            Some(FileKind::Vdex) => 1,
            _ => 0,
        };
        let (files, mut done) = (self.files(), HashSet::new());
        for round in 0..3 {
            let is_due = |job: &&Job| {
                round_of(job) == round
                    && (round == 0 || !done.contains(&files.real_path(&job.path)))
            };
            let due: Vec<&Job> = jobs.iter().filter(is_due).collect();
            let look_at = |job: &&Job| {
                let holder = self.open_holder(job).transpose()?;
                let result = holder.as_ref().map_err(Error::clone).and_then(&work);
                // One absent JAR fails a boot file of many. The others can still be read.
                let others: Vec<_> = holder
                    .iter()
                    .flat_map(DexFiles::stands_for)
                    .filter(|path| result.is_ok() || !has_archive_name(path))
                    .map(|path| files.real_path(path))
                    .collect();
                Some((others, result))
            };
            run.in_order(&due, look_at, |run, job, found| {
                let Some((others, result)) = found else { return Ok(()) };
                done.extend(others);
                consume(run, job, result.map_err(|error| error.apart_from(&job.path)))
            })?;
        }
        Ok(())
    }

    /// `None` if the file has nothing to do with DEX files.
    pub(crate) fn open_holder(&self, job: &Job) -> Result<Option<DexFiles>> {
        job.check()?;
        let files = self.files();
        let input = match job.kind_by_name() {
            _ if has_archive_name(&job.path) => files.open_archive(&job.path)?,
            None if job.is_named() => return self.dex_files(&job.path).map(Some),
            None if has_extension(&job.path, &["dex"]) => files.open(&job.path)?,
            _ => match job.open(files, &[FileKind::Oat, FileKind::Vdex, FileKind::DalvikOdex])? {
                Opened::File(input) => input,
                Opened::Impostor(kind) => bail!(MissingCompanion, "it is {kind}"),
                Opened::Unrelated => return Ok(None),
            },
        };
        match input.kind() {
            FileKind::LinkAsText => Ok(None),
            kind if kind.is_stand_in() => bail!(MissingCompanion, "it is {kind}"),
            _ => self.dex_files_of(input, Search::Everything).map(Some),
        }
    }
}
