//! Annotating the frames of a tombstone or logcat. All other bytes pass through.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use oattool_reader::{Address, Isa};
use serde_json::json;

use super::log::{self, Frame};
use super::symbol::Symbol;
use crate::files::paths::unpacked_name;
use crate::files::subject::{CompanionArgs, Files};
use crate::files::walk;
use crate::print::{self, Status, escape};

const MOST_METHODS_SHOWN: usize = 4;

pub(super) fn annotate(root: &Path, log: Option<&Path>, json: bool) -> Result<Status> {
    if !root.is_dir() {
        bail!("{} is not a folder", root.display());
    }
    let source: Box<dyn Read> = match log {
        Some(path) => Box::new(
            File::open(path).with_context(|| format!("{}: cannot be opened", path.display()))?,
        ),
        None => Box::new(io::stdin()),
    };
    let mut reader = log::open(source).context("the log cannot be read")?;
    let mut tree = Tree { root, by_name: OnceCell::new(), opened: HashMap::new() };
    let mut out = print::stdout();
    let mut lines_before = 0;
    loop {
        let lines = log::next_lines(&mut reader).context("the log cannot be read")?;
        if lines.is_empty() {
            return Ok(Status::Fine);
        }
        let mut notes = tree.notes(&lines, json.then_some(lines_before));
        for (index, line) in lines.iter().enumerate() {
            let text_end =
                line.len() - line.iter().rev().take_while(|byte| b"\r\n".contains(byte)).count();
            match notes.remove(&index) {
                note if json => out.write_all(note.unwrap_or_default().as_bytes())?,
                Some(note) => out
                    .write_all(&[&line[..text_end], note.as_bytes(), &line[text_end..]].concat())?,
                None => out.write_all(line)?,
            }
        }
        out.flush()?;
        lines_before += lines.len();
    }
}

/// The firmware that the log is from.
struct Tree<'r> {
    root: &'r Path,
    by_name: OnceCell<HashMap<OsString, Vec<PathBuf>>>,
    /// By the path in the log: the file, or `None` once it has been said why there is none.
    opened: HashMap<String, Option<Files>>,
}

impl Tree<'_> {
    /// By index into `lines`: the text to append or, given the number of earlier lines, the JSON.
    fn notes(&mut self, lines: &[Vec<u8>], json_after: Option<usize>) -> HashMap<usize, String> {
        let mut frames: Vec<(usize, Frame)> = lines
            .iter()
            .enumerate()
            .filter_map(|(index, line)| Some((index, Frame::parse(line)?)))
            .collect();
        frames.sort_by(|a, b| a.1.path.cmp(&b.1.path));
        let mut notes = HashMap::new();
        for group in frames.chunk_by(|a, b| a.1.path == b.1.path) {
            let path = &group[0].1.path;
            if !self.opened.contains_key(path) {
                let files = self.open(path).inspect_err(|error| {
                    print::warning(&format!("{path}: {}", print::causes(error)))
                });
                self.opened.insert(path.clone(), files.ok());
            }
            let Some(Some(files)) = self.opened.get(path) else {
                continue;
            };
            let Ok(subject) = files.subject() else {
                continue;
            };
            let build_id = subject.app.oat().build_id().map(print::hex);
            for (index, frame) in group {
                let symbol = Symbol::at(&subject, Address::new(frame.address));
                let is_other_build = frame
                    .build_id
                    .as_ref()
                    .zip(build_id.as_ref())
                    .is_some_and(|(logged, own)| logged != own);
                let note = match json_after {
                    Some(earlier) => print::json_line(&json!({
                        "line": earlier + index + 1,
                        "path": print::path(&files.path),
                        "is_other_build": is_other_build,
                        "symbol": symbol,
                    })),
                    None => describe(&symbol.descriptions(), is_other_build),
                };
                notes.insert(*index, note);
            }
        }
        notes
    }

    /// A dump's folders need not be the device's, so the file of the same name and instruction set
    /// whose path ends most like `logged` is taken.
    fn open(&self, logged: &str) -> Result<Files> {
        let logged = Path::new(logged);
        let isa_of = |path: &Path| path.parent()?.file_name()?.to_str()?.parse::<Isa>().ok();
        let name = logged.file_name().and_then(|name| name.to_str()).unwrap_or_default();
        // dalvik-cache has relocated copies of the boot files, as system@framework@boot.oat.
        let names = [
            Some(name),
            name.rsplit_once('@').map(|(_, last)| last).filter(|last| last.ends_with(".oat")),
        ];
        let by_name = self.by_name.get_or_init(|| self.index());
        let same_isa = |path: &&PathBuf| {
            isa_of(path).zip(isa_of(logged)).is_none_or(|(own, logged)| own == logged)
        };
        let likeness = |path: &&PathBuf| {
            unpacked_name(path)
                .iter()
                .rev()
                .zip(logged.iter().rev())
                .take_while(|(a, b)| a == b)
                .count()
        };
        for candidates in
            names.into_iter().flatten().filter_map(|name| by_name.get(std::ffi::OsStr::new(name)))
        {
            let candidates: Vec<&PathBuf> = candidates.iter().filter(same_isa).collect();
            let best = candidates.iter().map(likeness).max();
            match candidates
                .into_iter()
                .filter(|path| Some(likeness(path)) == best)
                .collect::<Vec<_>>()[..]
            {
                [] => {}
                [path] => {
                    let files = Files::open(path, &CompanionArgs::default())
                        .with_context(|| path.display().to_string())?;
                    files.subject().with_context(|| path.display().to_string())?;
                    return Ok(files);
                }
                [first, second, ..] => bail!(
                    "it may be {} or {}; name a narrower --root",
                    first.display(),
                    second.display()
                ),
            }
        }
        bail!("not found under {}", self.root.display())
    }

    fn index(&self) -> HashMap<OsString, Vec<PathBuf>> {
        let mut by_name: HashMap<OsString, Vec<PathBuf>> = HashMap::new();
        for job in walk::find(&[self.root.to_owned()]) {
            by_name
                .entry(unpacked_name(&job.path).file_name().unwrap_or_default().to_owned())
                .or_default()
                .push(job.path);
        }
        by_name
    }
}

fn describe(descriptions: &[String], is_other_build: bool) -> String {
    let mut text = descriptions[..descriptions.len().min(MOST_METHODS_SHOWN)].join(" or ");
    if descriptions.len() > MOST_METHODS_SHOWN {
        text += &format!(" or {} more", descriptions.len() - MOST_METHODS_SHOWN);
    }
    format!(
        " [{}{}]",
        if is_other_build { "in a file of another build ID: " } else { "" },
        escape(&text)
    )
}
