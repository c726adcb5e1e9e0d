//! What has changed in the bytecode between two builds.

// Each module uses only those above it.
mod change;
mod noise;

mod classes;
mod pairs;

use std::ops::ControlFlow;

pub use self::change::{Change, Changed, Counts, Tally, What};
use self::pairs::Pair;
use crate::firmware::Firmware;
use crate::report::{Progress, Report, Result, Warning};
use crate::run::Run;

/// # Comparing
impl Firmware {
    /// Compares the bytecode of each app and library with that in `newer`. They are paired by their paths
    /// on the device, or else by their names. One that has not changed has no entry.
    pub fn diff(
        &self,
        newer: &Firmware,
        mut progress: impl FnMut(Progress<'_, Changed>) -> ControlFlow<()> + Send,
    ) -> Result<Report<Changed>> {
        let mut run = Run::new(self, &mut progress);
        let pairs = pairs::pair(
            pairs::list(self, &mut run)?,
            pairs::list(newer, &mut run)?,
            self.is_one_file() && newer.is_one_file(),
        );
        let work = |pair: &Pair| {
            let mut notes = Vec::new();
            (compare((self, newer), pair, &mut notes), notes)
        };
        run.in_order(&pairs, work, |run, pair, (result, notes)| {
            let Some(side) = pair.new.as_ref().or(pair.old.as_ref()) else { return Ok(()) };
            if let Some(result) = result.transpose() {
                run.add(&side.job.path, side.job.is_named(), result)?;
            }
            notes.into_iter().try_for_each(|note| run.warn(&side.job.path, note))
        })?;
        run.finish()
    }
}

/// `None` if the two are alike. `notes` gets a warning for each DEX that was compared partly quickened.
fn compare(
    (older, newer): (&Firmware, &Firmware),
    pair: &Pair,
    notes: &mut Vec<Warning>,
) -> Result<Option<Changed>> {
    let old = pair.old.as_ref().map(|it| it.open(older)).transpose()?;
    let new = pair.new.as_ref().map(|it| it.open(newer)).transpose()?;
    let (changes, classes, methods) = classes::compare(old.as_ref(), new.as_ref())?;
    for (holder, indexes) in old.iter().chain(&new) {
        let own = indexes.iter().filter_map(|&index| holder.note(index));
        notes.extend(own.map(|note| note.clone().about(holder.path())));
    }
    let [before, after] =
        [&pair.old, &pair.new].map(|side| side.as_ref().map(|it| it.location.clone()));
    let is_news = !changes.is_empty() || before.is_none() || after.is_none();
    Ok(is_news.then_some(Changed { before, after, classes, methods, changes }))
}
