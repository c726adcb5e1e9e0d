//! Stripped APKs and JARs, whole again.

// First the files are found (`survey`) and paired (`plan`). Workers then restore the DEX files of
// each archive (`holder`) and write it to a temporary file (`mend`). These get their names one after
// another. Only when all are in place are compiled files deleted (`remove`).

// The layers, lowest first. A module imports only those before it.
mod fate;
mod options;

mod flashing;
mod survey;

mod plan;

mod holder;

mod mend;

mod remove;

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::path::PathBuf;

#[doc(no_inline)]
pub use oattool_writer::archive::Signature;

pub use self::fate::{AddedDex, Fate, Written};
pub use self::flashing::Flashing;
use self::mend::{Mended, Mender};
pub use self::options::Options;
use self::plan::Plan;
use self::remove::Removal;
use self::survey::Reach;
use crate::firmware::Firmware;
use crate::output::commit_all;
use crate::output::{place_for_device, refuse_twins};
use crate::report::{Progress, Report, Result, bail};
use crate::run::Run;

/// # Deodexing
impl Firmware {
    /// Puts the DEX files back into the APKs and JARs that were stripped of them. Every other entry
    /// stays as it is, and a DEX that would not run is never put in.
    pub fn deodex(
        &self,
        options: &Options,
        mut progress: impl FnMut(Progress<'_, Fate>) -> ControlFlow<()> + Send,
    ) -> Result<Report<Fate>> {
        if options.remove_compiled && options.output.is_some() {
            bail!(InvalidInput, "compiled files can be removed only in place");
        }
        if let Some(rom) = self.roots().iter().find(|root| {
            options.output.is_none() && !options.dry_run && !self.files().is_on_disk(root)
        }) {
            bail!(Unsupported => WriteCopy, "{} is inside a ROM, which cannot be changed", rom.display());
        }
        let plan = Plan::new(self.files(), survey::survey(self, options));
        if plan.targets.is_empty() && plan.orphans.is_empty() {
            bail!(NotFound, "no APK, JAR or compiled files found");
        }
        if let Some(folder) = &options.output {
            let place =
                |target: &plan::Target| place_for_device(folder, target.job.relative_path());
            refuse_twins(folder, &plan.targets.iter().map(place).collect::<Vec<_>>())?;
        }
        let mender = Mender { firmware: self, options, plan: &plan };
        if !options.dry_run {
            mender.sweep();
        }
        let mut run = Run::new(self, &mut progress);
        let (mut removal, mut outputs) = (Removal::new(self.files(), &plan), HashSet::new());
        run.in_order(
            &plan.targets,
            |target| mender.mend(target),
            |run, target, mut mended| {
                if let Err(error) = commit(&mut mended, &mut outputs) {
                    mended.fate = Err(error);
                }
                removal.note(target, &mended);
                for warning in mended.warnings {
                    run.warn(&target.job.path, warning)?;
                }
                run.add(&target.job.path, target.job.is_named(), mended.fate)
            },
        )?;
        for orphan in &plan.orphans {
            let file = &plan.compiled[orphan.file];
            let skipped = Fate::Skipped { reason: orphan.reason.clone(), lacks_code: false };
            if file.reach != Reach::Beside {
                run.add(
                    &file.path,
                    file.reach == Reach::Named,
                    file.error.clone().map_or(Ok(skipped), Err),
                )?;
            }
        }
        if options.remove_compiled {
            removal.run(self.paths(), options, &mut run)?;
        }
        run.finish()
    }
}

/// Puts an archive in its place, unless that is among the `outputs` of this run already.
fn commit(mended: &mut Mended, outputs: &mut HashSet<PathBuf>) -> Result<()> {
    if let Ok(Fate::Deodexed(written)) = &mended.fate
        && !outputs.insert(written.output.clone())
    {
        let output = written.output.display();
        bail!(Exists, "{output} is the output of another archive; name a folder that holds both");
    }
    commit_all(mended.staged.take().into_iter().collect()).map(drop)
}
