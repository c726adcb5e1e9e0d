//! Where a class, a method or a field is defined, and who uses it.

// Each module uses only those above it.
mod hit;
mod query;

mod hierarchy;

mod definitions;
mod inliners;
mod users;

use std::ops::ControlFlow;
use std::sync::OnceLock;

use self::hierarchy::Hierarchy;
pub use self::hit::{Certainty, Hit};
pub use self::query::Query;
use self::query::Wanted;
use crate::dex_files::DexFiles;
use crate::firmware::Firmware;
use crate::report::{Progress, Report, Result, Warning, bail};
use crate::run::Run;

/// # Searching
impl Firmware {
    /// Searches every DEX: in compiled files, APKs, JARs and APEX packages. A file that could not be
    /// searched has an entry with the error, and one that could be only in part has a warning.
    pub fn find(
        &self,
        query: &Query,
        mut progress: impl FnMut(Progress<'_, Hit>) -> ControlFlow<()> + Send,
    ) -> Result<Report<Hit>> {
        let (wanted, jobs, shared) =
            (Wanted::of(query)?, self.jobs_with_packages(), OnceLock::new());
        let search = |holder: &DexFiles| {
            let hits = match query {
                Query::Class(_) => definitions::classes(holder, &wanted),
                Query::Method(_) => definitions::methods(holder, &wanted),
                Query::Field(_) => definitions::fields(holder, &wanted),
                Query::String(_) => users::of_string(holder, &wanted),
                Query::Callers(_) => users::callers(holder, &wanted, || {
                    shared.get_or_init(|| Hierarchy::of_libraries(self, &jobs, &wanted))
                }),
                Query::Inliners(_) => inliners::all(holder, &wanted),
            }?;
            let is_about_calls = matches!(query, Query::Callers(_));
            let notes: Vec<Warning> = (0..holder.count())
                .filter_map(|index| holder.note(index).filter(|_| is_about_calls).cloned())
                .collect();
            Ok((hits, notes))
        };
        let (mut run, mut has_met_any) = (Run::new(self, &mut progress), false);
        self.for_each_holder(&jobs, &mut run, search, |run, job, result| {
            has_met_any = true;
            match result {
                Ok((hits, notes)) => {
                    hits.into_iter()
                        .try_for_each(|hit| run.add(&job.path, job.is_named(), Ok(hit)))?;
                    notes.into_iter().try_for_each(|note| run.warn(&job.path, note))
                }
                Err(error) => run.add(&job.path, job.is_named(), Err(error)),
            }
        })?;
        if !has_met_any {
            bail!(NotFound, "no file with a DEX was found");
        }
        run.finish()
    }
}
