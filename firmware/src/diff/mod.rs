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
use crate::report::{Progress, Report, Result};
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
        let compare = |Pair { old, new }: &Pair| {
            let sides = [(self, old), (newer, new)]
                .map(|(firmware, side)| side.as_ref().map(|it| it.open(firmware)).transpose());
            let [old_side, new_side] = sides;
            let (changes, classes, methods) =
                classes::compare(old_side?.as_ref(), new_side?.as_ref())?;
            let [before, after] =
                [old, new].map(|side| side.as_ref().map(|it| it.location.clone()));
            let is_news = !changes.is_empty() || before.is_none() || after.is_none();
            Ok(is_news.then_some(Changed { before, after, classes, methods, changes }))
        };
        run.in_order(&pairs, compare, |run, pair, result: Result<_>| {
            match (result.transpose(), pair.new.as_ref().or(pair.old.as_ref())) {
                (Some(result), Some(side)) => run.add(&side.job.path, side.job.is_named(), result),
                _ => Ok(()),
            }
        })?;
        run.finish()
    }
}
