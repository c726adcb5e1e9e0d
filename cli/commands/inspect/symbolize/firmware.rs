//! The firmware that a log is from: opening the file of each frame, once.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use foldhash::HashMap;
use oattool_reader::app::{BytecodeMap, Symbolizer};
use oattool_reader::crash::{Identity, LogFrame, Tree};
use oattool_reader::{App, ErrorKind, FileKind, Oat};

use crate::commands::inspect::naming::{self, Advice, BootJars};
use crate::files::input::Input;
use crate::files::paths::{absolute, sibling, unpacked_name};
use crate::files::subject::{CompanionArgs, Files};
use crate::files::{companions, walk};
use crate::print;

/// Of the files that have a frame's name. A firmware has one for each instruction set.
const MOST_KEPT_UNPACKED: usize = 4;

pub(super) struct Firmware {
    root: PathBuf,
    tree: Tree,
    most_methods: usize,
    /// By position in the tree.
    identities: HashMap<usize, Identity>,
    opened: HashMap<usize, &'static Opened>,
    /// By a frame's path, and then its build ID. `None` once it has been said why there is no file.
    choices: HashMap<String, HashMap<String, Option<&'static Choice>>>,
    choice_count: usize,
}

/// The file of a frame.
pub(super) struct Choice {
    /// The same for all frames with the same path and build ID, and for no other.
    pub(super) number: usize,
    pub(super) file: &'static Opened,
    pub(super) is_other_installation: bool,
}

pub(super) struct Opened {
    pub(super) path: PathBuf,
    pub(super) index: Index,
}

pub(super) enum Index {
    Code(Box<Symbolizer<'static>>),
    Bytecode(BytecodeMap<'static>),
}

/// Any later line of the log may need a file again, so each stays open until the program ends.
fn keep<T>(value: T) -> &'static T {
    Box::leak(Box::new(value))
}

impl Firmware {
    /// Of methods that share their code, `most_methods` will be named.
    pub(super) fn new(root: &Path, most_methods: usize) -> Result<Self> {
        if !root.is_dir() {
            bail!("{} is not a folder", root.display());
        }
        let found = walk::find(&[root.to_owned()]);
        let files =
            found.iter().filter_map(|job| Some(job.path.strip_prefix(root).ok()?.to_owned()));
        Ok(Self {
            root: root.to_owned(),
            tree: Tree::new(&absolute(root), files.collect()),
            most_methods,
            identities: HashMap::default(),
            opened: HashMap::default(),
            choices: HashMap::default(),
            choice_count: 0,
        })
    }

    /// The file that `frame` lies in. If there is none, a warning says why, once.
    pub(super) fn choose(&mut self, frame: &LogFrame<'_>) -> Option<&'static Choice> {
        // Not "", which points at no memory: with AVX-512, comparing that takes 100 ns.
        let (path, build_id) = (frame.path(), frame.build_id().unwrap_or("none"));
        if let Some(&known) = self.choices.get(path).and_then(|by_id| by_id.get(build_id)) {
            return known;
        }
        let choice = self.find(frame).map(keep).inspect_err(|error| {
            print::warning(&format!("{path}: {}", print::causes(error)));
        });
        self.choice_count += 1;
        let by_id = self.choices.entry(path.to_owned()).or_default();
        *by_id.entry(build_id.to_owned()).or_insert(choice.ok())
    }

    fn find(&mut self, frame: &LogFrame<'_>) -> Result<Choice> {
        let number = self.choice_count;
        let path_of = |index: usize| self.root.join(&self.tree.files()[index]);
        // Unpacking costs more than all else, so a file that is chosen is not unpacked again.
        let mut unpacked: HashMap<usize, Input> = HashMap::default();
        let identify = |index: usize| {
            let read = || {
                let (identity, input) = identity_of(&path_of(index)).unwrap_or_default();
                if let Some(input) = input.filter(|_| unpacked.len() < MOST_KEPT_UNPACKED) {
                    unpacked.insert(index, input);
                }
                identity
            };
            self.identities.entry(index).or_insert_with(read).clone()
        };
        let found = match self.tree.find(frame, identify) {
            Ok(found) => found,
            Err(error) => {
                if error.kind() == ErrorKind::NotFound
                    && let Some(file) = self.open_in_apex(frame.path())?
                {
                    return Ok(Choice { number, file, is_other_installation: false });
                }
                return Err(error.into());
            }
        };
        let file = match self.opened.get(&found.index()) {
            Some(&known) => known,
            None => {
                let path = path_of(found.index());
                let index = self.index(&path, unpacked.remove(&found.index()));
                let index = index.with_context(|| path.display().to_string())?;
                self.opened.entry(found.index()).or_insert(keep(Opened { path, index }))
            }
        };
        Ok(Choice { number, file, is_other_installation: found.is_other_installation() })
    }

    fn index(&self, path: &Path, unpacked: Option<Input>) -> Result<Index> {
        let input = unpacked.map_or_else(|| Input::open_raw(path)?.unpacked(), Ok)?;
        if matches!(input.kind(), FileKind::Vdex | FileKind::Zip | FileKind::Dex) {
            return self.index_bytecode(keep(input));
        }
        let subject = keep(keep(Files::new(path, input, &CompanionArgs::default())).subject()?);
        let symbolizer = keep(BootJars::of(subject)).symbolizer(subject);
        naming::warn_of_missing_dex(subject, &symbolizer, Advice::Root);
        Ok(self.index_code(symbolizer))
    }

    /// The JARs of a module, and in Android 11 and 12 the first boot files, may be in no folder
    /// but inside its package.
    fn open_in_apex(&self, location: &str) -> Result<Option<&'static Opened>> {
        let found = companions::in_apex(&self.root, location);
        let Some((name, bytes)) = found.files.into_iter().next() else {
            return found.problem.map_or(Ok(None), |problem| Err(anyhow!(problem)));
        };
        let bytes: &'static [u8] = keep(bytes);
        let index = match FileKind::of(bytes) {
            FileKind::Oat => self.index_boot_file_in_apex(bytes),
            _ => self.index_bytecode(bytes),
        };
        let index = index.with_context(|| name.clone())?;
        Ok(Some(keep(Opened { path: name.into(), index })))
    }

    fn index_boot_file_in_apex(&self, bytes: &'static [u8]) -> Result<Index> {
        let mut app = App::parse(bytes)?;
        let records = app.oat().records().iter();
        let locations: BTreeSet<&[u8]> =
            records.map(|record| record.archive_and_entry().0).collect();
        for location in locations {
            for (name, jar) in companions::in_apex(&self.root, &print::lossy(location)).files {
                app.offer_archive(&name, location, keep(jar));
            }
        }
        Ok(self.index_code(Symbolizer::new(keep(app))))
    }

    fn index_code(&self, symbolizer: Symbolizer<'static>) -> Index {
        Index::Code(Box::new(symbolizer.with_most_methods(self.most_methods)))
    }

    fn index_bytecode(&self, bytes: &'static [u8]) -> Result<Index> {
        Ok(Index::Bytecode(BytecodeMap::parse(bytes)?.with_most_methods(self.most_methods)))
    }
}

/// The identity of the file at `path`, and its contents if they had to be unpacked for that.
fn identity_of(path: &Path) -> Option<(Identity, Option<Input>)> {
    // A VDEX does not say whose it is, but the OAT file beside it does.
    let is_vdex = unpacked_name(path).extension().is_some_and(|extension| extension == "vdex");
    let input =
        if is_vdex { Input::open(&sibling(path, "odex")) } else { Input::open(path) }.ok()?;
    let identity = Identity::of(&Oat::parse(&input).ok()?);
    Some((identity, (!is_vdex && input.compression.is_some()).then_some(input)))
}
