//! The files that a log names: finding each in the firmware, and opening it once.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::HashMap;
use oattool_reader::app::{BytecodeMap, Symbolizer};
use oattool_reader::crash::{Identity, LogFrame, Tree};
use oattool_reader::{ErrorKind, FileKind, Oat};
use oattool_writer::WarningKind;

use crate::app::{OwnedApp, Search};
use crate::files::paths::{has_extension, sibling};
use crate::files::{Files, Input};
use crate::firmware::{Firmware, Named};
use crate::places::on_device;
use crate::report::{Advice, Context, Result, Warning, bail};

/// Of the files that have a frame's name. A firmware has one for each instruction set.
const MOST_KEPT_UNPACKED: usize = 4;

self_cell::self_cell!(
    pub(super) struct CodeIndex {
        owner: OwnedApp,
        #[not_covariant]
        dependent: Symbolizer,
    }
);

self_cell::self_cell!(
    pub(super) struct BytecodeIndex {
        owner: Input,
        #[not_covariant]
        dependent: BytecodeMap,
    }
);

/// Any later line of the log may need a file again, so each stays open as long as this does.
pub(super) struct LogFiles {
    firmware: Firmware,
    root: PathBuf,
    tree: Tree,
    most_methods: usize,
    /// By position in the tree.
    identities: HashMap<usize, Identity>,
    opened: HashMap<PathBuf, Arc<Index>>,
    choices: Vec<Choice>,
    /// By a frame's path, and then its build ID. `None` once it has been said why there is no file.
    positions: HashMap<String, HashMap<String, Option<usize>>>,
    warnings: Vec<Warning>,
}

/// The file of all frames with one path and build ID.
pub(super) struct Choice {
    pub(super) path: PathBuf,
    pub(super) index: Arc<Index>,
    pub(super) is_other_installation: bool,
}

pub(super) enum Index {
    Code(CodeIndex),
    Bytecode(BytecodeIndex),
}

impl LogFiles {
    /// Of methods that share their code, `most_methods` will be named.
    pub(super) fn new(firmware: &Firmware, most_methods: usize) -> Result<Self> {
        let files = firmware.files();
        let [root] = firmware.roots() else {
            bail!(InvalidInput, "a log is from one firmware, so open exactly one");
        };
        firmware
            .jobs()
            .iter()
            .filter(|job| job.is_named())
            .try_for_each(|job| job.check().about(&job.path))?;
        if !files.is_folder(root) {
            bail!(WrongFormat, "{} is not a folder", root.display());
        }
        let (mut paths, mut warnings) = (Vec::new(), Vec::new());
        for job in firmware.jobs() {
            match job.check() {
                Ok(()) => paths.push(job.relative_path().to_owned()),
                Err(error) => {
                    warnings.push(Warning::new(WarningKind::Skipped, error).about(&job.path))
                }
            }
        }
        Ok(Self {
            firmware: firmware.clone(),
            tree: Tree::new(&files.climbable(root), paths),
            root: root.clone(),
            most_methods,
            identities: HashMap::default(),
            opened: HashMap::default(),
            choices: Vec::new(),
            positions: HashMap::default(),
            warnings,
        })
    }

    pub(super) fn choices(&self) -> &[Choice] {
        &self.choices
    }

    pub(super) fn take_warnings(&mut self) -> Vec<Warning> {
        self.warnings.extend(self.firmware.take_warnings());
        std::mem::take(&mut self.warnings)
    }

    /// The position of the choice for `frame`. If there is none, a warning says why, once.
    pub(super) fn choose(&mut self, frame: &LogFrame<'_>) -> Option<usize> {
        // Not "", which points at no memory: with AVX-512, comparing that takes 100 ns.
        let (path, build_id) = (frame.path(), frame.build_id().unwrap_or("none"));
        if let Some(&known) = self.positions.get(path).and_then(|by_id| by_id.get(build_id)) {
            return known;
        }
        let position = match self.find(frame) {
            Ok(choice) => {
                self.choices.push(choice);
                Some(self.choices.len() - 1)
            }
            Err(error) => {
                self.warnings.push(
                    Warning::new(WarningKind::MissingCompanion, error).about(Path::new(path)),
                );
                None
            }
        };
        *self
            .positions
            .entry(path.to_owned())
            .or_default()
            .entry(build_id.to_owned())
            .or_insert(position)
    }

    fn find(&mut self, frame: &LogFrame<'_>) -> Result<Choice> {
        let files = self.firmware.files();
        let path_of = |index: usize| self.root.join(&self.tree.files()[index]);
        // Unpacking costs more than all else, so a file that is chosen is not unpacked again.
        let mut unpacked: HashMap<usize, Input> = HashMap::default();
        let identify = |index: usize| {
            let read = || {
                let (identity, input) = identity_of(files, &path_of(index)).unwrap_or_default();
                if let Some(input) = input.filter(|_| unpacked.len() < MOST_KEPT_UNPACKED) {
                    unpacked.insert(index, input);
                }
                identity
            };
            self.identities.entry(index).or_insert_with(read).clone()
        };
        let (path, input, is_other_installation) = match self.tree.find(frame, identify) {
            Ok(found) => (
                path_of(found.index()),
                unpacked.remove(&found.index()),
                found.is_other_installation(),
            ),
            // The JARs of a module, and in Android 11 and 12 the first boot files, may be in no folder
            // but inside its package.
            Err(error)
                if error.kind() == ErrorKind::NotFound && frame.path().starts_with("/apex/") =>
            {
                let found = on_device(files, &self.root, frame.path());
                let path = found.placed().next().map(Path::to_owned);
                (path.ok_or(found.problem.unwrap_or(error.into()))?, None, false)
            }
            Err(error) => return Err(error.into()),
        };
        if !self.opened.contains_key(&path) {
            let index = self.index(&path, input).about(&path)?;
            self.opened.insert(path.clone(), Arc::new(index));
        }
        Ok(Choice { index: self.opened[&path].clone(), path, is_other_installation })
    }

    fn index(&mut self, path: &Path, unpacked: Option<Input>) -> Result<Index> {
        let input =
            unpacked.map_or_else(|| self.firmware.files().open_raw(path)?.unpacked(), Ok)?;
        let most = self.most_methods;
        if matches!(input.kind(), FileKind::Vdex | FileKind::Zip | FileKind::Dex) {
            let index = BytecodeIndex::try_new(input, |input| {
                BytecodeMap::parse(input).map(|map| map.with_most_methods(most))
            });
            return Ok(Index::Bytecode(index?));
        }
        let app = self.firmware.app_with(input, Search::DexFiles, Named::default())?;
        let index = CodeIndex::new(app, |app| app.symbolizer().with_most_methods(most));
        let missing = index.with_dependent(|app, symbolizer| app.missing_names(symbolizer));
        // One file cannot be named for all the apps of a log.
        self.warnings
            .extend(missing.map(|warning| warning.advising(Advice::AddToFirmware).about(path)));
        Ok(Index::Code(index))
    }
}

/// The identity of the file at `path`, and its contents if they had to be unpacked for that.
fn identity_of(files: &Files, path: &Path) -> Option<(Identity, Option<Input>)> {
    // A VDEX does not say whose it is, but the OAT file beside it does.
    let is_vdex = has_extension(path, &["vdex"]);
    let input = if is_vdex { files.open(&sibling(path, "odex")) } else { files.open(path) }.ok()?;
    let identity = Identity::of(&Oat::parse(&input).ok()?);
    Some((identity, (!is_vdex && input.compression().is_some()).then_some(input)))
}
