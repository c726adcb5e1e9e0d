//! `deodex`: stripped APKs and JARs, whole again.
//!
//! First the files are found (`survey`) and paired (`plan`). Workers then restore the DEX files of
//! each archive (`source`) and write it to a temporary file (`mend`). These get their names one
//! after another. Only when all are in place are compiled files deleted (`remove`).

// The layers, lowest first. A module imports only those before it.
mod args;

mod layout;

mod survey;

mod plan;

mod source;

mod outcome;

mod mend;

mod report;

mod remove;

use std::collections::HashSet;
use std::path::PathBuf;

use anyhow::{Result, bail};

pub(super) use self::args::Args;
use self::mend::Mender;
use self::outcome::{Fate, Written};
use self::plan::Plan;
use self::remove::Removal;
use self::report::Reporter;
use self::survey::Reach;
use crate::commands::batch;
use crate::files::class_path::ClassPaths;
use crate::files::input::is_standard_input;
use crate::files::output;
use crate::print::{self, Status};

pub(super) fn run(args: &Args) -> Result<Status> {
    if args.paths.iter().any(|path| is_standard_input(path)) {
        bail!("deodex pairs files by their paths, and so cannot read standard input");
    }
    let class_paths = ClassPaths::new(&args.boot)?;
    let plan = Plan::new(survey::survey(args));
    if plan.targets.is_empty() && plan.orphans.is_empty() {
        bail!("no APK, JAR or compiled files found");
    }
    let mender = Mender { args, plan: &plan, class_paths };
    if !args.dry_run {
        mender.sweep();
    }
    let mut reporter = Reporter::new(args);
    let mut removal = Removal::new(&plan);
    let mut outputs = HashSet::new();

    let targets: Vec<_> = plan.targets.iter().collect();
    batch::in_order(
        &targets,
        |target| mender.mend(target),
        |&target, mut outcome| {
            if let Fate::Deodexed(written) = &mut outcome.fate
                && let Err(error) = commit(written, &mut outputs)
            {
                outcome.fate = Fate::Failed(print::causes(&error));
            }
            removal.note(target, &outcome);
            for warning in &outcome.warnings {
                reporter.warn(&target.path, warning)?;
            }
            reporter.fate(&target.path, target.root.is_none(), &outcome.fate)
        },
    )?;
    for orphan in &plan.orphans {
        let file = &plan.compiled[orphan.file];
        let fate = match &file.error {
            Some(error) => Fate::Failed(error.clone()),
            None => Fate::Skipped(orphan.reason.clone()),
        };
        if file.reach != Reach::Beside {
            reporter.fate(&file.path, file.reach == Reach::Named, &fate)?;
        }
    }
    if args.remove_compiled {
        removal.run(args.dry_run, &mut reporter)?;
    }
    Ok(reporter.finish()?)
}

/// Puts an archive in its place, unless that is among the `outputs` of this run already.
fn commit(written: &mut Written, outputs: &mut HashSet<PathBuf>) -> Result<()> {
    if !outputs.insert(written.output.clone()) {
        let output = written.output.display();
        bail!("{output} is the output of another archive; name a folder that holds both");
    }
    output::commit_all(written.staged.take().into_iter().collect()).map(drop)
}
