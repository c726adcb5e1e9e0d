//! Moving staged files to their names, so that two inputs never get the same one.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::args::Args;
use super::stage::{DexResult, StagedArchive};
use crate::files::output::{self, Existing};
use crate::print;

pub(super) struct Places<'a> {
    args: &'a Args,
    /// How often each path has been asked for. In lower case, as some file systems ignore case.
    asked: HashMap<String, usize>,
}

impl<'a> Places<'a> {
    pub(super) fn new(args: &'a Args) -> Self {
        Self { args, asked: HashMap::new() }
    }

    /// `name`, or `name-2` and so on if an earlier input has that.
    fn claim(&mut self, folder: &Path, name: &str) -> PathBuf {
        let mut name = name.to_owned();
        loop {
            let path = folder.join(&name);
            let count = self.asked.entry(print::path(&path).to_lowercase()).or_default();
            *count += 1;
            if *count == 1 {
                return path;
            }
            name = format!("{name}-{count}");
        }
    }

    /// Puts the files of `archive` in place; none of them, if one is in the way.
    pub(super) fn commit(&mut self, archive: StagedArchive) -> Result<Vec<DexResult>> {
        let StagedArchive { folder, name, mut results, files } = archive;
        let place = self.claim(&folder, &name);
        let mut targets = Vec::new();
        for result in results.iter_mut().filter(|result| result.written.is_ok()) {
            result.output = match self.args.jar {
                true => place.with_added_extension("jar"),
                false => place.join(&result.entry),
            };
            targets.push(result.output.clone());
        }
        targets.dedup();
        let existing = Existing::replace_if(self.args.overwrite);
        for target in &targets {
            output::check_target(target, existing)?;
        }
        if !self.args.jar && !files.is_empty() {
            fs::create_dir_all(&place)
                .with_context(|| format!("{} cannot be written", place.display()))?;
        }
        for (file, target) in files.into_iter().zip(&targets) {
            output::persist(file, target, existing)?;
        }
        Ok(results)
    }
}
