//! The files of one app: finding them, and handing them to an [`App`].

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use oattool_reader::App;

use super::boot_jars::BootJars;
use crate::files::{Input, on_unreadable_oat};
use crate::firmware::{Firmware, Named};
use crate::places::companions::{self, Found};
use crate::places::{Claim, Fit, archives};
use crate::report::{Context, Error, Result, lossy};

/// Each search may open a whole package. No boot file has JARs from this many.
const MOST_APEX_SEARCHES: usize = 64;

/// Which companions of an app are looked for, beside those that were named.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Search {
    /// The VDEX alone, if it can be read.
    Vdex,
    /// Also the archive of each DEX that neither OAT file nor VDEX holds.
    DexFiles,
    /// Those, and the image. An edit needs no more.
    DexFilesAndImage,
    /// Every archive, and the image.
    Everything,
}

/// Owns the bytes that an [`App`] borrows. The companions are filled in while that is made.
pub(super) struct Parts {
    pub(super) firmware: Firmware,
    pub(super) input: Input,
    pub(super) search: Search,
    named: Named,
    pub(super) vdex: OnceLock<Result<Found>>,
    pub(super) image: OnceLock<Result<Found>>,
    pub(super) named_archive: OnceLock<Result<Input>>,
    pub(super) archives: OnceLock<FoundArchives>,
    pub(super) boot_jars: OnceLock<BootJars>,
}

/// The files that may be the archives of one OAT file.
#[derive(Default)]
pub(super) struct FoundArchives {
    pub(super) inputs: HashMap<PathBuf, Input>,
    /// Each DEX location with a file that may be its archive, the likeliest first.
    pub(super) candidates: Vec<(Vec<u8>, PathBuf, Fit)>,
    /// By DEX location: why a file or a package that may have it cannot be read.
    pub(super) problems: HashMap<Vec<u8>, Error>,
}

impl Parts {
    pub(super) fn new(firmware: &Firmware, input: Input, search: Search, named: Named) -> Self {
        Self {
            firmware: firmware.clone(),
            input,
            search,
            named,
            vdex: OnceLock::new(),
            image: OnceLock::new(),
            named_archive: OnceLock::new(),
            archives: OnceLock::new(),
            boot_jars: OnceLock::new(),
        }
    }

    fn path(&self) -> &Path {
        self.input.path()
    }

    /// Parses the files. A companion that was named must be the right one.
    pub(super) fn join(&self) -> Result<App<'_>> {
        let files = self.firmware.files();
        let mut app =
            App::parse(&self.input).map_err(|error| on_unreadable_oat(&self.input, error))?;
        let offered = self.offer_vdex(&mut app);
        // A job that needs no DEX can do without a VDEX that cannot be read.
        if self.search != Search::Vdex {
            offered?;
        }
        if let Some(path) = &self.named.archive {
            let archive = self.named_archive.get_or_init(|| files.open_raw(path).about(path));
            app.add_archive(&path.to_string_lossy(), archive.as_ref()?).about(path)?;
        }
        if self.search != Search::Vdex {
            let found = self.archives.get_or_init(|| self.find_archives(&app));
            for (location, path, _) in &found.candidates {
                app.offer_archive(&path.to_string_lossy(), location, &found.inputs[path]);
            }
        }
        if matches!(self.search, Search::DexFilesAndImage | Search::Everything)
            && let Ok(Found::File(image)) =
                self.image.get_or_init(|| companions::image(files, self.path()))
        {
            app.offer_image(&image.path().to_string_lossy(), image);
        }
        Ok(app)
    }

    fn offer_vdex<'a>(&'a self, app: &mut App<'a>) -> Result<()> {
        let named = self.named.vdex.as_deref();
        if !app.oat().needs_vdex() && named.is_none() {
            return Ok(());
        }
        let find = || companions::vdex(self.firmware.files(), self.path(), named);
        if let Found::File(vdex) = self.vdex.get_or_init(find).as_ref()? {
            app.offer_vdex(&vdex.path().to_string_lossy(), vdex);
        }
        match app.vdex_companion() {
            Some(vdex) if named.is_some() => Ok(vdex.check()?),
            _ => Ok(()),
        }
    }

    fn find_archives(&self, app: &App<'_>) -> FoundArchives {
        let records = app.oat().records();
        let locations: HashSet<&[u8]> = records.iter().map(|it| it.archive_and_entry().0).collect();
        let (mut found, mut searched) = (FoundArchives::default(), HashSet::new());
        let mut apex_searches = 0;
        for (index, record) in records.iter().enumerate() {
            let location = record.archive_and_entry().0;
            let is_wanted = self.search == Search::Everything || !app.stores_dex(index);
            if !is_wanted || app.archive_companion(index).is_some() || !searched.insert(location) {
                continue;
            }
            apex_searches += usize::from(location.starts_with(b"/apex/"));
            if apex_searches <= MOST_APEX_SEARCHES {
                self.add_archives(&mut found, location, locations.len());
            }
        }
        found
    }

    /// Adds the files that may be the archive at `location`, which is one of `count`.
    fn add_archives(&self, found: &mut FoundArchives, location: &[u8], count: usize) {
        let (files, text) = (self.firmware.files(), lossy(location));
        let places = archives(files, self.path(), Claim::among(count, Some(&text)));
        let mut problem = places.problem;
        for (path, fit) in places.found {
            if !found.inputs.contains_key(&path) {
                match files.open_archive(&path) {
                    Ok(input) => _ = found.inputs.insert(path.clone(), input),
                    Err(error) => {
                        problem = Some(error.about(&path));
                        continue;
                    }
                }
            }
            found.candidates.push((location.to_vec(), path, fit));
        }
        found.problems.extend(problem.map(|problem| (location.to_vec(), problem)));
    }
}
