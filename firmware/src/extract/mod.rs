//! The original DEX files of OAT, VDEX and Dalvik ODEX files.

// Workers restore each input into temporary files (`sort`, `stage`). These then get their names one
// input after another (`place`), so that names do not depend on which worker was first.

// The layers, lowest first. A module imports only those before it.
mod extracted;
mod name;
mod options;

mod stage;

mod archived;
mod index;

mod sort;

mod place;

use std::ops::ControlFlow;
use std::path::Path;

use oattool_reader::FileKind;

pub use self::extracted::{DexFile, Extracted, Skip};
pub use self::options::Options;
use self::place::Places;
use self::sort::{Sorted, Sorter, StagedInput, takes_archive};
use crate::dex_files::is_package;
use crate::files::Job;
use crate::files::paths::has_archive_name;
use crate::firmware::Firmware;
use crate::output::{Existing, check_target};
use crate::report::{Progress, Report, Result, bail};
use crate::run::Run;

/// # Extracting
impl Firmware {
    /// Writes the DEX files that the compiled files hold, without quickening and as standard DEX.
    pub fn extract(
        &self,
        options: &Options,
        mut progress: impl FnMut(Progress<'_, Extracted>) -> ControlFlow<()> + Send,
    ) -> Result<Report<Extracted>> {
        let (sorter, mut places) = (Sorter::new(self, options), Places::new(options));
        let mut run = Run::new(self, &mut progress);
        let mut jobs = if options.all { self.jobs_with_packages() } else { self.jobs().to_vec() };
        if options.all {
            check_target(
                &options.output.join(index::NAME),
                Existing::replace_if(options.overwrite),
            )?;
            // Of copies the first is written, and an archive's is the original.
            jobs.sort_by_key(|job| !has_archive_name(&job.path));
        }
        // VDEX files come last: by then it is known which of them an OAT file has used.
        let (mut last, mut round): (Vec<_>, Vec<_>) = jobs
            .iter()
            .enumerate()
            .partition(|(_, job)| job.kind_by_name() == Some(FileKind::Vdex));
        for is_last_round in [false, true] {
            run.in_order(
                &round,
                |&(number, job)| sorter.extract(number, job, is_last_round),
                |run, &(number, job), sorted| match sorted {
                    Ok(Sorted::Unrelated) => Ok(()),
                    Ok(Sorted::Postponed) => {
                        last.push((number, job));
                        Ok(())
                    }
                    Ok(Sorted::Skipped(skip)) => {
                        run.add(&job.path, job.is_named(), Ok(Extracted::Skipped(skip)))
                    }
                    Ok(Sorted::Staged(input)) if !sorter.is_first_user(number, &input) => Ok(()),
                    Ok(Sorted::Staged(input)) => commit(job, input, &mut places, run),
                    Err(error) => {
                        run.add(&job.path, job.is_named(), Err(error.apart_from(&job.path)))
                    }
                },
            )?;
            round = std::mem::take(&mut last);
        }
        if run.is_empty() {
            bail!(NotFound, "no OAT, VDEX or ODEX files found");
        }
        let report = run.finish()?;
        if options.all {
            index::write(&report, options)?;
        }
        Ok(report)
    }

    /// The APKs, JARs and APEX packages that [`extract`](Self::extract) passes over with these `options`.
    pub fn archives_left(&self, options: &Options) -> Vec<&Path> {
        let archives =
            self.jobs().iter().filter(|job| has_archive_name(&job.path) || is_package(&job.path));
        archives
            .filter(|job| !takes_archive(self.files(), job, options))
            .map(|job| &*job.path)
            .collect()
    }
}

/// Gives the files of one input their names, and reports on each.
fn commit(
    job: &Job,
    input: StagedInput,
    places: &mut Places<'_>,
    run: &mut Run<'_, Extracted>,
) -> Result<()> {
    for warning in input.warnings {
        run.warn(&job.path, warning)?;
    }
    for archive in input.archives {
        for result in places.commit(archive).unwrap_or_else(|error| vec![Err(error)]) {
            let note =
                result.as_ref().ok().and_then(|dex| Some(dex.note.clone()?.within(&dex.entry)));
            run.add(&job.path, job.is_named(), result.map(|dex| Extracted::Dex(Box::new(dex))))?;
            note.map_or(Ok(()), |note| run.warn(&job.path, note))?;
        }
    }
    Ok(())
}
