//! [`Files`]: the tree of files, with the ways in which this crate searches it.

use std::collections::{HashMap, HashSet};
use std::ops::Deref;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use oattool_rom::{Entry, Kind, Rom};
use oattool_writer::WarningKind;

use super::paths::{absolute, folder_of, has_extension, isa_of, sibling};
use crate::report::Warning;

/// All reading goes through this. Clones share what it has learnt.
#[derive(Clone)]
pub(crate) struct Files {
    shared: Arc<Shared>,
    /// Whether an input gets bytes of its own, rather than a map.
    pub(super) is_copying: bool,
}

struct Shared {
    rom: Rom,
    notes: Mutex<Notes>,
}

#[derive(Default)]
struct Notes {
    /// For each folder, its entries with a capital in their extension. Few folders have any.
    oddly_cased: HashMap<PathBuf, Vec<PathBuf>>,
    unlistable: HashSet<PathBuf>,
    /// About those, until they are taken.
    warnings: Vec<Warning>,
}

impl Deref for Files {
    type Target = Rom;

    fn deref(&self) -> &Rom {
        &self.shared.rom
    }
}

impl Files {
    pub(crate) fn new(rom: Rom) -> Self {
        Self { shared: Arc::new(Shared { rom, notes: Mutex::default() }), is_copying: false }
    }

    pub(crate) fn copying(&self) -> Self {
        Self { is_copying: true, ..self.clone() }
    }

    fn notes(&self) -> MutexGuard<'_, Notes> {
        self.shared.notes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The entries of `folder`. One that is absent has none; one that cannot be listed has a warning.
    pub(crate) fn entries(&self, folder: &Path) -> Vec<Entry> {
        self.list(folder).unwrap_or_else(|error| {
            let is_there = match self.kind(folder) {
                Ok(kind) => kind == Kind::Folder,
                Err(_) => {
                    self.own_kind(folder).is_some()
                        && error.kind() != oattool_rom::ErrorKind::NotFound
                }
            };
            let mut notes = self.notes();
            if is_there && notes.unlistable.insert(absolute(folder)) {
                notes.warnings.push(Warning::new(WarningKind::Skipped, error).about(folder));
            }
            Vec::new()
        })
    }

    /// The warnings of [`Files::entries`] since the last call.
    pub(crate) fn take_warnings(&self) -> Vec<Warning> {
        std::mem::take(&mut self.notes().warnings)
    }

    /// `path` if anything lies there, even a link that leads nowhere; or else what has its name with
    /// the extension in another case, as FAT leaves it.
    pub(crate) fn find(&self, path: &Path) -> Option<PathBuf> {
        if self.own_kind(path).is_some() {
            return Some(path.to_owned());
        }
        let folder = folder_of(path);
        if !self.notes().oddly_cased.contains_key(folder) {
            let paths = self.entries(folder).into_iter().map(|entry| entry.path().to_owned());
            let odd = paths.filter(|path| has_capital_extension(path)).collect();
            self.notes().oddly_cased.insert(folder.to_owned(), odd);
        }
        let name = path.file_name()?;
        let notes = self.notes();
        let mut names = notes.oddly_cased[folder].iter().filter_map(|odd| odd.file_name());
        names.find(|odd| odd.eq_ignore_ascii_case(name)).map(|odd| path.with_file_name(odd))
    }

    /// [`Files::find`] for a regular file.
    pub(crate) fn find_file(&self, path: &Path) -> Option<PathBuf> {
        self.find(path).filter(|found| self.is_file(found))
    }

    /// Where the name `path` lies: its folder is resolved, but a link that it is stays.
    pub(crate) fn place_of(&self, path: &Path) -> PathBuf {
        self.real_path(folder_of(path)).join(path.file_name().unwrap_or_default())
    }

    /// `folder` in a form whose parents can be walked. Links stay, unless `..` needs them resolved.
    pub(crate) fn climbable(&self, folder: &Path) -> PathBuf {
        let has_dots = folder.components().any(|part| part == Component::ParentDir);
        if has_dots { self.real_path(folder) } else { absolute(folder) }
    }

    /// All but the folders in `folder`, and down to `depth` folders below it, such as `oat/arm`.
    pub(crate) fn files_in(&self, folder: &Path, depth: usize) -> Vec<PathBuf> {
        let (folders, others): (Vec<_>, Vec<_>) =
            self.entries(folder).into_iter().partition(|entry| entry.kind() == Kind::Folder);
        let mut files: Vec<_> = others.iter().map(|entry| entry.path().to_owned()).collect();
        for below in folders.iter().filter(|_| depth != 0) {
            files.extend(self.files_in(below.path(), depth - 1));
        }
        files
    }

    /// All that is in `home`, in `home/ISA` and in `home/oat/ISA`, in a stable order.
    pub(crate) fn files_around(&self, home: &Path) -> Vec<PathBuf> {
        let list = |folder: &Path| -> Vec<PathBuf> {
            self.entries(folder).iter().map(|entry| entry.path().to_owned()).collect()
        };
        let mut files = list(home);
        for folder in [files.clone(), list(&home.join("oat"))].concat() {
            if isa_of(&folder).is_some() {
                files.extend(list(&folder));
            }
        }
        files.sort();
        files
    }

    /// The OAT and VDEX files that bear the name of `archive`, where Android puts them beside it.
    pub(crate) fn compiled_beside(&self, archive: &Path) -> Vec<PathBuf> {
        let stem = archive.file_stem().unwrap_or_default();
        let boot_stem = format!("boot-{}", stem.to_string_lossy());
        let mut files = self.files_around(folder_of(archive));
        files.retain(|path| {
            has_extension(path, &["odex", "oat", "vdex"])
                && sibling(path, "")
                    .file_name()
                    .is_some_and(|own| own == stem || own == &*boot_stem)
        });
        files
    }
}

fn has_capital_extension(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    name.iter().skip_while(|&&byte| byte != b'.').any(u8::is_ascii_uppercase)
}
