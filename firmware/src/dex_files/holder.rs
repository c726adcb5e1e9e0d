//! [`DexFiles`]: the DEX files of one input.

use std::borrow::Cow;
use std::path::Path;
use std::sync::OnceLock;

use oattool_dex::{Dex, Dialect, RestoreOptions};
use oattool_reader::{Archive, Extraction, FileKind, Vdex};
use serde::Serialize;

use crate::app::{OwnedApp, Search};
use crate::class_path::RestoredDex;
use crate::files::Input;
use crate::firmware::Firmware;
use crate::places::{Claim, archives};
use crate::report::{Context, Error, Result, Warning, bail};

/// The DEX files of an OAT file, a VDEX, a Dalvik ODEX, an APK or JAR, or a DEX file. It owns their bytes.
#[derive(Debug)]
pub struct DexFiles {
    firmware: Firmware,
    input: Input,
    app: Option<OwnedApp>,
    /// The input itself, or the archive of a VDEX without DEX files.
    archive: Option<Input>,
    /// For each DEX, its bytes without quickening, and where in them it starts.
    plain: Vec<OnceLock<Result<Plain>>>,
}

#[derive(Debug)]
struct Plain {
    bytes: Vec<u8>,
    start: usize,
    note: Option<Warning>,
}

/// One thing that the verifier has assumed, and that ART checks before it trusts a VDEX.
#[derive(Clone, Debug, Serialize)]
pub struct Dependency {
    dex: usize,
    kind: &'static str,
    text: String,
}

impl Dependency {
    /// The index of its DEX.
    pub fn dex(&self) -> usize {
        self.dex
    }

    /// `assignable`, `unassignable`, `class`, `field`, `method`, `unverified` or `redefined`.
    pub fn kind(&self) -> &'static str {
        self.kind
    }

    /// What it is about.
    pub fn text(&self) -> &str {
        &self.text
    }
}

/// # DEX files
impl Firmware {
    /// The DEX files of the file at `path`.
    pub fn dex_files(&self, path: impl AsRef<Path>) -> Result<DexFiles> {
        let (path, files) = (path.as_ref(), self.files());
        let has_dex =
            |input: &Input| Archive::parse(input).is_ok_and(|it| !it.dex_files().is_empty());
        let input =
            files.open_archive(path).ok().filter(has_dex).map_or_else(|| files.open(path), Ok);
        input.and_then(|input| self.dex_files_of(input, Search::DexFiles)).about(path)
    }

    pub(crate) fn dex_files_of(&self, input: Input, search: Search) -> Result<DexFiles> {
        let mut all = DexFiles {
            firmware: self.clone(),
            input: input.clone(),
            app: None,
            archive: None,
            plain: Vec::new(),
        };
        match input.kind() {
            FileKind::Zip => all.archive = Some(input),
            FileKind::Vdex if Vdex::parse(&input)?.dex_offset(0).is_none() => {
                match self.archive_of_vdex(&input) {
                    Ok(archive) => all.archive = Some(archive),
                    // Its dependencies can still be listed.
                    Err(error) => {
                        let missing = |_| OnceLock::from(Err(error.clone()));
                        all.plain = Vdex::parse(&input)?.checksums().map(missing).collect();
                        return Ok(all);
                    }
                }
            }
            FileKind::Vdex | FileKind::DalvikOdex | FileKind::Dex => {}
            _ => all.app = Some(self.app_of(input, search)?),
        }
        let count = match (&all.app, &all.archive) {
            (Some(app), _) => app.view().dex_count(),
            (_, Some(archive)) => Archive::parse(archive)?.dex_files().len(),
            _ => all.extraction()?.dex_count(),
        };
        all.plain.resize_with(count, OnceLock::new);
        Ok(all)
    }

    fn archive_of_vdex(&self, input: &Input) -> Result<Input> {
        let (vdex, found) =
            (Vdex::parse(input)?, archives(self.files(), input.path(), Claim::Only(None)));
        let is_its = |file: &Input| {
            Archive::parse(file).is_ok_and(|it| {
                it.dex_files().iter().map(|dex| dex.checksum()).eq(vdex.checksums())
            })
        };
        let paths = self.named().archive.as_deref().into_iter().chain(found.paths());
        match paths.filter_map(|path| self.files().open_archive(path).ok()).find(is_its) {
            Some(archive) => Ok(archive),
            None => {
                bail!(MissingCompanion => NameArchive, "its DEX is in an APK or JAR, which is not at hand")
            }
        }
    }
}

impl DexFiles {
    /// The file that was opened.
    pub fn path(&self) -> &Path {
        self.input.path()
    }

    /// The app, if that is an OAT file.
    pub fn app(&self) -> Option<&OwnedApp> {
        self.app.as_ref()
    }

    /// The app. Fails for a file that has no machine code.
    pub fn require_app(&self) -> Result<&OwnedApp> {
        let other = || {
            Error::new(
                oattool_reader::ErrorKind::WrongFormat,
                format_args!("not an OAT file: it is {}", self.input.kind()),
            )
        };
        self.app().ok_or_else(|| other().about(self.path()))
    }

    /// How many there are, whether or not they are at hand.
    pub fn count(&self) -> usize {
        self.plain.len()
    }

    /// DEX `index` with its classes in the stored order, and without quickening as far as that can be undone.
    pub fn dex(&self, index: usize) -> Result<Dex<'_>> {
        match &self.app {
            Some(app) if !app.view().stores_dex(index) => self.stored(index),
            _ => self.plain(index).and_then(|plain| Ok(Dex::parse_at(&plain.bytes, plain.start)?)),
        }
    }

    /// Whose opcodes the instructions have that stay quickened.
    pub fn dialect(&self) -> Dialect {
        match &self.app {
            Some(app) => app.view().dialect(),
            None if self.input.kind() == FileKind::DalvikOdex => Dialect::Dalvik,
            None => Dialect::Current,
        }
    }

    /// Why DEX `index` stays partly quickened, if it does.
    pub fn note(&self, index: usize) -> Option<&Warning> {
        self.plain.get(index)?.get()?.as_ref().ok()?.note.as_ref()
    }

    /// What the verifier has assumed, if the file is a VDEX or has one.
    pub fn dependencies(&self) -> Result<Vec<Dependency>> {
        let own =
            (self.input.kind() == FileKind::Vdex).then(|| Vdex::parse(&self.input)).transpose()?;
        let Some(vdex) = own.as_ref().or(self.app.as_ref().and_then(|app| app.view().vdex()))
        else {
            bail!(MissingCompanion, "it has no VDEX at hand, and so no verifier dependencies");
        };
        let all = oattool_writer::verifier_dependencies(vdex, |index| self.stored(index).ok())?
            .into_iter()
            .enumerate();
        Ok(all
            .flat_map(|(dex, own)| {
                own.into_iter().map(move |(kind, text)| Dependency { dex, kind, text })
            })
            .collect())
    }

    /// DEX `index` at the least cost. It has the same names and ids, but may be quickened.
    pub(crate) fn stored(&self, index: usize) -> Result<Dex<'_>> {
        let Some(app) = &self.app else { return self.dex(index) };
        app.view().dex(index)?.ok_or_else(|| {
            let missing = app.missing_dex(index);
            let message = missing.as_ref().map_or("there is no such DEX", Warning::message);
            Error::new(oattool_reader::ErrorKind::MissingCompanion, message)
        })
    }

    /// The other files that have no DEX but those of this one.
    pub(crate) fn stands_for(&self) -> Vec<&Path> {
        let Some(app) = &self.app else { return self.archive.iter().map(Input::path).collect() };
        let archives = (0..self.count()).filter_map(|index| app.view().archive_companion(index));
        let names: Vec<&str> =
            archives.filter(|it| it.refusal().is_none()).map(|it| it.name()).collect();
        let whole = names.chunk_by(PartialEq::eq).filter_map(|same| {
            let input = app.archive_input(same[0])?;
            (Archive::parse(input).ok()?.dex_files().len() == same.len()).then(|| input.path())
        });
        whole.chain(app.vdex_path()).collect()
    }

    /// Whether DEX `index` is in the file itself or its VDEX, rather than in an archive or not at hand.
    pub(super) fn stores_dex(&self, index: usize) -> bool {
        match &self.app {
            Some(app) => app.view().stores_dex(index),
            None => {
                self.archive.is_none()
                    && !matches!(self.plain.get(index).and_then(OnceLock::get), Some(Err(_)))
            }
        }
    }

    pub(super) fn restore(&self, index: usize, options: RestoreOptions) -> Result<RestoredDex<'_>> {
        Ok(self.firmware.class_paths().restore(self.path(), &self.extraction()?, index, options)?)
    }

    fn extraction(&self) -> Result<Extraction<'_>> {
        Ok(match (&self.app, self.input.kind()) {
            (Some(app), _) => app.view().extraction()?,
            (_, FileKind::Vdex) => Extraction::of_vdex(&Vdex::parse(&self.input)?)?,
            (_, FileKind::DalvikOdex) => Extraction::of_dalvik_odex(&self.input),
            _ => Extraction::of_dex(&self.input)?,
        })
    }

    fn plain(&self, index: usize) -> Result<&Plain> {
        let Some(slot) = self.plain.get(index) else { bail!(NotFound, "there is no DEX {index}") };
        let read = || {
            if let Some(archive) = &self.archive {
                let archive = Archive::parse(archive)?;
                let entry = &archive.dex_files()[index];
                return Ok(Plain {
                    bytes: archive.read(entry)?,
                    start: entry.offset(),
                    note: None,
                });
            }
            let dex = self.restore(index, RestoreOptions::new())?;
            let left = dex.restored.quickened_opcodes();
            let note = (left > 0).then(|| {
                let own = Warning::new(
                    oattool_writer::WarningKind::MissingCompanion,
                    format!("{left} instructions"),
                );
                dex.note.unwrap_or(own).within(format_args!("DEX {index} stays partly quickened"))
            });
            Ok(Plain { bytes: Cow::into_owned(dex.restored.into_bytes()), start: 0, note })
        };
        // Restoring may use the pool of threads, so it is not done while the slot is locked.
        if slot.get().is_none() {
            let _ = slot.set(read());
        }
        slot.get_or_init(read).as_ref().map_err(Error::clone)
    }
}
