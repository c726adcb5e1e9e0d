//! Moving staged files to their names, so that two inputs never get the same one.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use oattool_dex::Quality;

use super::extracted::DexFile;
use super::options::Options;
use super::stage::{DexResult, StagedArchive};
use crate::output::{Existing, Staged, check_target, commit_all, make_folder};
use crate::report::Result;

pub(super) struct Places<'a> {
    options: &'a Options,
    /// How often each path has been asked for. In lower case, as some file systems ignore case.
    asked: HashMap<String, usize>,
    /// The outputs so far: by their SHA-256, and those that are originals by their location checksum.
    by_digest: HashMap<[u8; 32], PathBuf>,
    originals: HashMap<u32, PathBuf>,
}

impl<'a> Places<'a> {
    pub(super) fn new(options: &'a Options) -> Self {
        Self {
            options,
            asked: HashMap::new(),
            by_digest: HashMap::new(),
            originals: HashMap::new(),
        }
    }

    /// `name`, or `name-2` and so on if an earlier input has that.
    fn claim(&mut self, folder: &Path, name: &str) -> PathBuf {
        let mut name = name.to_owned();
        loop {
            let path = folder.join(&name);
            let count = self.asked.entry(path.to_string_lossy().to_lowercase()).or_default();
            *count += 1;
            if *count == 1 {
                return path;
            }
            name = format!("{name}-{count}");
        }
    }

    /// The output that has this DEX already. Otherwise `dex` is noted as the first.
    fn first_like(&mut self, dex: &DexFile) -> Option<PathBuf> {
        let digest = dex.digest?;
        // One that is damaged or edited is not its archive's, whatever its checksum says.
        let original = dex
            .checksum
            .filter(|_| matches!(dex.quality, Quality::Equivalent | Quality::Quickened(_)));
        let first = self.by_digest.get(&digest).or_else(|| self.originals.get(&original?)).cloned();
        if first.is_none() {
            self.by_digest.insert(digest, dex.output.clone());
            self.originals.extend(
                dex.checksum
                    .filter(|_| dex.quality == Quality::Exact)
                    .map(|it| (it, dex.output.clone())),
            );
        }
        first
    }

    /// Puts the files of `archive` in place; none of them, if one is in the way.
    pub(super) fn commit(&mut self, archive: StagedArchive) -> Result<Vec<DexResult>> {
        let StagedArchive { folder, name, mut results, mut files } = archive;
        let place = self.claim(&folder, &name);
        let mut targets = Vec::new();
        for result in results.iter_mut().flatten() {
            result.output = match self.options.jar {
                true => place.with_added_extension("jar"),
                false => place.join(&result.entry),
            };
            if let Some(first) = self.first_like(result) {
                (result.output, result.is_copy) = (first, true);
                files.remove(targets.len());
            } else {
                targets.push(result.output.clone());
            }
        }
        targets.dedup();
        let existing = Existing::replace_if(self.options.overwrite);
        for target in &targets {
            check_target(target, existing)?;
        }
        if !self.options.jar && !files.is_empty() {
            make_folder(&place)?;
        }
        let staged = files.into_iter().zip(&targets);
        commit_all(staged.map(|(file, target)| Staged::new(file, target, existing)).collect())?;
        Ok(results)
    }
}
