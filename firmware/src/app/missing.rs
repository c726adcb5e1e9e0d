//! Saying which of an app's files is not at hand, and why.

use std::path::Path;

use oattool_reader::Archive;
use oattool_reader::app::Symbolizer;
use oattool_writer::WarningKind;

use super::owned::OwnedApp;
use crate::files::Input;
use crate::places::Fit;
use crate::places::companions::Found;
use crate::report::{Advice, Warning, lossy};

/// # What is not at hand
impl OwnedApp {
    /// What stands in the place of an absent VDEX, such as a Git LFS pointer.
    pub fn vdex_stand_in(&self) -> Option<&str> {
        self.vdex().and_then(Found::stand_in)
    }

    /// What stands in the place of its image, or why that cannot be read.
    pub fn image_problem(&self) -> Option<String> {
        match self.image()? {
            Ok(found) => found.stand_in().map(str::to_owned),
            Err(error) => Some(error.to_string()),
        }
    }

    /// If DEX `index` is in none of the files at hand, says where it is.
    pub fn missing_dex(&self, index: usize) -> Option<Warning> {
        let app = self.view();
        let (record, archive) = (app.oat().records().get(index)?, app.archive_companion(index));
        if app.stores_dex(index) || archive.is_some_and(|archive| archive.refusal().is_none()) {
            return None;
        }
        if record.dex_offset().is_some() {
            let message = match (self.check_vdex(), self.vdex_stand_in()) {
                (Err(error), _) => error.to_string(),
                (_, Some(stand_in)) => format!("the DEX is in the VDEX, but {stand_in}"),
                _ => "the DEX is in the VDEX, which is not beside the file".to_owned(),
            };
            return Some(missing(message, Advice::NameVdex));
        }
        let location = record.archive_and_entry().0;
        let problem = self.parts().archives.get().and_then(|found| found.problems.get(location));
        let message = match (archive, problem) {
            (Some(other), _) => format!("{} holds another DEX", other.name()),
            (None, Some(problem)) => format!("the DEX is in {} ({problem})", lossy(location)),
            (None, None) if self.placed_archive(index).is_none() => {
                format!("the DEX is in {}, which is not at hand", lossy(location))
            }
            (None, None) => format!("the DEX is in {}", lossy(location)),
        };
        Some(missing(message, Advice::NameArchive))
    }

    /// If a DEX is not at hand, says what `symbolizer` shows in place of its names.
    pub fn missing_names(&self, symbolizer: &Symbolizer<'_>) -> Option<Warning> {
        let warning = (0..self.view().dex_count()).find_map(|index| self.missing_dex(index))?;
        Some(warning.within(match symbolizer.has_stored_names() {
            true => "names are the file's own symbols, without signatures or source lines",
            false => "ids stand in for names",
        }))
    }

    /// The file that lies where ART would look for the archive of DEX `index`.
    fn placed_archive(&self, index: usize) -> Option<&Path> {
        let location = self.view().oat().records().get(index)?.archive_and_entry().0;
        let mut candidates = self.parts().archives.get()?.candidates.iter();
        candidates.find(|(own, _, fit)| own == location && *fit == Fit::Placed).map(|it| &*it.1)
    }

    /// The archive that was found for it, and that its view knows by this `name`.
    pub(crate) fn archive_input(&self, name: &str) -> Option<&Input> {
        let inputs = &self.parts().archives.get()?.inputs;
        inputs.values().find(|input| input.path().to_string_lossy() == name)
    }

    /// The contents of the [placed archive](Self::placed_archive).
    pub(crate) fn placed_input(&self, index: usize) -> Option<&Input> {
        self.parts().archives.get()?.inputs.get(self.placed_archive(index)?)
    }

    /// Why no archive has a DEX to compare with DEX `index`.
    pub(crate) fn missing_archive(&self, index: usize) -> Warning {
        let location = self.view().oat().records()[index].archive_and_entry().0;
        let found = self.parts().archives.get();
        let Some(input) = self.placed_input(index) else {
            let message = match found.and_then(|found| found.problems.get(location)) {
                Some(problem) => problem.to_string(),
                None => format!("{} is not at hand", lossy(location)),
            };
            return missing(message, Advice::NameArchive);
        };
        let path = input.path().display();
        match Archive::parse(input) {
            Ok(_) => {
                Warning::new(WarningKind::MissingCompanion, format!("{path} has no DEX to compare"))
            }
            Err(_) if input.is_stand_in() => {
                missing(format!("{path} is {}", input.kind()), Advice::NameArchive)
            }
            Err(error) => missing(format!("{path}: {error}"), Advice::NameArchive),
        }
    }
}

fn missing(message: String, advice: Advice) -> Warning {
    Warning::new(WarningKind::MissingCompanion, message).advising(advice)
}
