//! The OAT file that a command works on: finding its companions, and handing them to an [`App`].

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result};
use oattool_reader::App;

use super::advice;
use super::companions::{self, Found};
use super::input::Input;
use super::paths::folder_of;
use crate::print;

/// Each search may unpack a whole package. No boot file has JARs from this many.
const MOST_APEX_SEARCHES: usize = 64;

/// Where the companions are, if they are not where Android puts them.
#[derive(clap::Args, Clone, Default)]
pub(crate) struct CompanionArgs {
    /// The VDEX, if it is not beside the OAT file
    #[arg(long, value_name = "FILE")]
    pub(crate) vdex: Option<PathBuf>,
    /// The APK or JAR, if it is not where Android puts it
    #[arg(long, value_name = "FILE")]
    pub(crate) apk: Option<PathBuf>,
}

/// Owns the bytes that a [`Subject`] borrows. Each companion is opened when it is first needed.
pub(crate) struct Files {
    pub(crate) path: PathBuf,
    pub(crate) input: Input,
    named: CompanionArgs,
    search: Search,
    vdex: OnceLock<Found>,
    named_archive: OnceLock<Input>,
    archives: OnceLock<FoundArchives>,
    image: OnceLock<Found>,
    has_warned_of_names: AtomicBool,
}

/// Which companions are looked for, beside those that were named.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Search {
    /// The VDEX alone, if it can be read.
    Vdex,
    /// Also the archive of each DEX that neither OAT file nor VDEX holds.
    DexFiles,
    /// Those, and the image.
    DexFilesAndImage,
    /// Every archive, and the image.
    Everything,
}

/// The files that may be the archives of one OAT file.
#[derive(Default)]
struct FoundArchives {
    /// By the names that messages call them.
    files: HashMap<String, Input>,
    /// Each DEX location with a file that may be its archive, the likeliest first.
    candidates: Vec<(Vec<u8>, String)>,
    /// By DEX location: why the APEX package that may have it cannot be read.
    problems: HashMap<Vec<u8>, String>,
    apex_searches: usize,
}

/// An [`App`], with the files that it was made of.
pub(crate) struct Subject<'a> {
    pub(crate) files: &'a Files,
    pub(crate) app: App<'a>,
    /// Why the image beside the file cannot be read, if that is so.
    pub(crate) image_error: Option<String>,
}

impl Files {
    /// Takes the `input` that was read from `path`. The search is [`Search::DexFiles`].
    pub(crate) fn new(path: &Path, input: Input, named: &CompanionArgs) -> Self {
        Self {
            path: path.to_owned(),
            input,
            named: named.clone(),
            search: Search::DexFiles,
            vdex: OnceLock::new(),
            named_archive: OnceLock::new(),
            archives: OnceLock::new(),
            image: OnceLock::new(),
            has_warned_of_names: AtomicBool::new(false),
        }
    }

    pub(crate) fn open(path: &Path, named: &CompanionArgs) -> Result<Self> {
        Ok(Self::new(path, Input::open(path)?, named))
    }

    pub(crate) fn searching(self, search: Search) -> Self {
        Self { search, ..self }
    }

    /// Parses the files. A companion that was named must be the right one.
    pub(crate) fn subject(&self) -> Result<Subject<'_>> {
        let mut app = App::parse(&self.input)
            .map_err(|error| advice::on_unreadable_oat(&self.input, error))?;
        match self.offer_vdex(&mut app) {
            // A command that needs no DEX can do without a VDEX that cannot be read.
            Err(error) if self.search == Search::Vdex => {
                print::warning_about(&self.path, &print::causes(&error))
            }
            offered => offered?,
        }
        if let Some(apk) = &self.named.apk {
            let archive = get_or_try(&self.named_archive, || companions::open_named(apk))?;
            app.add_archive(&print::path(apk), archive)
                .with_context(|| apk.display().to_string())?;
        }
        if self.search != Search::Vdex {
            let found = self.archives.get_or_init(|| self.find_archives(&app));
            for (location, name) in &found.candidates {
                app.offer_archive(name, location, &found.files[name]);
            }
        }
        let mut image_error = None;
        if matches!(self.search, Search::DexFilesAndImage | Search::Everything) {
            match get_or_try(&self.image, || companions::image(&self.path)) {
                Ok(Found::File(path, input)) => app.offer_image(&print::path(path), input),
                Ok(Found::Nothing(_)) => {}
                Err(error) => image_error = Some(print::causes(&error)),
            }
        }
        Ok(Subject { files: self, app, image_error })
    }

    fn offer_vdex<'a>(&'a self, app: &mut App<'a>) -> Result<()> {
        let named = self.named.vdex.as_deref();
        if !app.oat().needs_vdex() && named.is_none() {
            return Ok(());
        }
        if let Found::File(path, input) =
            get_or_try(&self.vdex, || companions::vdex(&self.path, named))?
        {
            app.offer_vdex(&print::path(path), input);
        }
        match app.vdex_companion() {
            Some(vdex) if named.is_some() => Ok(vdex.check()?),
            _ => Ok(()),
        }
    }

    fn find_archives(&self, app: &App<'_>) -> FoundArchives {
        let (mut found, mut searched) = (FoundArchives::default(), HashSet::new());
        for (index, record) in app.oat().records().iter().enumerate() {
            let location = record.archive_and_entry().0;
            let is_wanted = self.search == Search::Everything || !app.stores_dex(index);
            if !is_wanted || app.archive_companion(index).is_some() || !searched.insert(location) {
                continue;
            }
            found.search(&self.path, location);
        }
        found
    }

    /// Where the VDEX was found, whether or not it is the right one.
    pub(crate) fn vdex_path(&self) -> Option<&Path> {
        match self.vdex.get()? {
            Found::File(path, _) => Some(path),
            Found::Nothing(_) => None,
        }
    }

    /// What stands in the place of an absent VDEX, such as a Git LFS pointer.
    pub(crate) fn vdex_stand_in(&self) -> Option<&str> {
        stand_in(&self.vdex)
    }

    /// The same for the image.
    pub(crate) fn image_stand_in(&self) -> Option<&str> {
        stand_in(&self.image)
    }
}

impl FoundArchives {
    /// Adds the files that may be the archive at `location`, for the OAT file at `oat`.
    fn search(&mut self, oat: &Path, location: &[u8]) {
        let text = print::lossy(location);
        for path in companions::archives(oat, &text) {
            let name = print::path(&path).into_owned();
            if !self.files.contains_key(&name) {
                let Ok(input) = Input::open_raw(&path) else { continue };
                self.files.insert(name.clone(), input);
            }
            self.candidates.push((location.to_vec(), name));
        }
        if self.apex_searches == MOST_APEX_SEARCHES || !text.starts_with("/apex/") {
            return;
        }
        self.apex_searches += 1;
        let in_apex = companions::in_apex(folder_of(oat), &text);
        for (name, bytes) in in_apex.files {
            self.files.entry(name.clone()).or_insert(bytes);
            self.candidates.push((location.to_vec(), name));
        }
        if let Some(problem) = in_apex.problem {
            self.problems.insert(location.to_vec(), problem);
        }
    }
}

fn stand_in(searched: &OnceLock<Found>) -> Option<&str> {
    match searched.get()? {
        Found::File(..) => None,
        Found::Nothing(stand_in) => stand_in.as_deref(),
    }
}

/// What is in `cell`, which `make` fills if it is empty.
fn get_or_try<T>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    if let Some(value) = cell.get() {
        return Ok(value);
    }
    let value = make()?;
    Ok(cell.get_or_init(|| value))
}

impl Subject<'_> {
    /// Fails if there is a VDEX that is damaged or another file's.
    pub(crate) fn require_right_vdex(&self) -> Result<()> {
        Ok(self.app.vdex_companion().map_or(Ok(()), |vdex| vdex.check())?)
    }

    /// A warning if the file is not read with its own version's layout.
    pub(crate) fn layout_warning(&self) -> Option<String> {
        let (version, layout) = (self.app.oat().version(), self.app.oat().layout_version());
        (version != layout).then(|| {
            format!(
                "version {version:03} is read with the layout of {layout:03}; every check holds"
            )
        })
    }

    /// Whether DEX `index` is in none of the files at hand.
    pub(crate) fn lacks_dex(&self, index: usize) -> bool {
        let archive = self.app.archive_companion(index);
        !self.app.stores_dex(index) && archive.is_none_or(|archive| archive.refusal().is_some())
    }

    /// If DEX `index` is not at hand, warns that there are no names, once for the file.
    pub(crate) fn warn_if_nameless(&self, index: usize) {
        if self.lacks_dex(index) && !self.files.has_warned_of_names.swap(true, Ordering::Relaxed) {
            let hint = self.missing_dex_hint(index);
            print::warning_about(&self.files.path, &format!("ids stand in for names: {hint}"));
        }
    }

    /// Says where the DEX of record `index` is, when it is not at hand, and how to supply it.
    pub(crate) fn missing_dex_hint(&self, index: usize) -> String {
        let record = &self.app.oat().records()[index];
        if record.dex_offset().is_none() {
            let location = record.archive_and_entry().0;
            let problem = self.files.archives.get().and_then(|found| found.problems.get(location));
            let location = print::lossy(location);
            return match (self.app.archive_companion(index), problem) {
                (Some(other), _) => format!(
                    "{} holds another DEX; name the right APK or JAR with --apk",
                    other.name()
                ),
                (None, Some(problem)) => {
                    format!("the DEX is in {location} ({problem}); name that JAR with --apk")
                }
                (None, None) => format!("the DEX is in {location}; name that file with --apk"),
            };
        }
        match (self.require_right_vdex(), self.files.vdex_stand_in()) {
            (Err(error), _) => format!("{error}; name the right one with --vdex"),
            (_, Some(stand_in)) => {
                format!("the DEX is in the VDEX, but {stand_in}; name it with --vdex")
            }
            _ => "the DEX is in the VDEX, which is not beside the file; name it with --vdex"
                .to_owned(),
        }
    }
}

/// Runs `command` on the file at `path`, and names the file in its errors.
pub(crate) fn with_subject<T>(
    path: &Path,
    named: &CompanionArgs,
    search: Search,
    command: impl FnOnce(&Subject<'_>) -> Result<T>,
) -> Result<T> {
    let run = || {
        let files = Files::open(path, named)?.searching(search);
        let subject = files.subject()?;
        if let Some(warning) = subject.layout_warning() {
            print::warning_about(path, &warning);
        }
        command(&subject)
    };
    run().with_context(|| path.display().to_string())
}
