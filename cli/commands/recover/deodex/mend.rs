//! Making one archive whole, as far as a temporary file.

use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use oattool_reader::{Archive, FileKind, Origin};
use oattool_writer::archive::{Candidate, Deodexed, Packing, Rewritten, deodex};

use super::args::Args;
use super::layout;
use super::outcome::{AddedDex, Fate, Outcome, Written};
use super::plan::{Claim, Plan, Target};
use super::source::{Holder, Source, SourceFiles};
use crate::files::class_path::ClassPaths;
use crate::files::input::Input;
use crate::files::output::{self, Existing, Staged};
use crate::files::paths::folder_of;
use crate::files::walk::real_path;
use crate::print;

/// What the workers share.
pub(super) struct Mender<'a> {
    pub(super) args: &'a Args,
    pub(super) plan: &'a Plan,
    pub(super) class_paths: ClassPaths,
}

/// The compiled files of one archive, by what they hold.
#[derive(Default)]
struct Sources<'a> {
    usable: Vec<Usable<'a>>,
    /// The files without any DEX.
    empty: Vec<usize>,
    /// Each file that is not usable, with the reason.
    unusable: Vec<(usize, String)>,
    has_damage: bool,
}

/// A compiled file with the DEX files that it has for one archive.
struct Usable<'a> {
    file: usize,
    holder: Box<Holder<'a>>,
    origin: Origin<'a>,
}

impl Mender<'_> {
    /// Deletes the half-written archives of a run that was killed, so that none ends up in a ROM.
    pub(super) fn sweep(&self) {
        let mut folders = BTreeSet::new();
        for target in &self.plan.targets {
            if let Ok((output, _)) = self.destination(target) {
                folders.insert(folder_of(&output).to_owned());
            }
        }
        for folder in folders {
            for file in folder.read_dir().into_iter().flatten().flatten() {
                if is_leftover(&file.path()) {
                    // One that stays does no harm to this run.
                    let _ = fs::remove_file(file.path());
                }
            }
        }
    }

    pub(super) fn mend(&self, target: &Target) -> Outcome {
        self.try_mend(target).unwrap_or_else(|error| Fate::Failed(print::causes(&error)).into())
    }

    fn try_mend(&self, target: &Target) -> Result<Outcome> {
        let input = Input::open_raw(&target.path)?;
        if input.is_stand_in() {
            return Ok(skipped(format!("it is {}", input.kind())));
        }
        let archive = match Archive::parse(&input) {
            Err(error) if target.claims.is_empty() => return Ok(skipped(error.to_string())),
            archive => archive?,
        };
        let open = |claim: &Claim| SourceFiles::open(&self.plan.compiled[claim.file]);
        let files: Vec<_> = target.claims.iter().map(open).collect();
        let sources = Sources::sort(&target.claims, &files);

        let has_dex = !archive.dex_files().is_empty();
        if !has_dex && sources.usable.is_empty() {
            return Ok(self.without_dex(&sources).into());
        }
        let is_whole = sources.usable.iter().all(|usable| usable.is_within(&archive));
        // Before a compiled file is removed, its DEX files are compared with the archive's.
        let must_compare = self.args.remove_compiled && !sources.usable.is_empty();
        let mut outcome = if is_whole && !must_compare {
            Fate::Unchanged.into()
        } else {
            self.restore(target, &input, &sources.usable)?
        };
        if let Fate::Deodexed(_) = outcome.fate {
            outcome.warnings.extend(self.explain_unusable(&sources));
        }
        outcome.redundant.extend(sources.empty);
        outcome.needed.extend(sources.unusable);
        Ok(outcome)
    }

    /// The fate of a stripped archive for which nothing gives a DEX.
    fn without_dex(&self, sources: &Sources<'_>) -> Fate {
        let reasons = self.explain_unusable(sources).join("; ");
        match (sources.has_damage, reasons.is_empty()) {
            (true, _) => Fate::Failed(reasons),
            (false, false) => Fate::Skipped(format!("it stays without a DEX: {reasons}")),
            (false, true) => Fate::Skipped("it has no DEX, and no compiled file was found".into()),
        }
    }

    fn restore(&self, target: &Target, archive: &[u8], sources: &[Usable<'_>]) -> Result<Outcome> {
        let (mut candidates, mut first_note): (Vec<Candidate<'_>>, _) = (Vec::new(), None);
        for Usable { file, holder, origin } in sources {
            let (candidate, note) = holder.restore(self.path(*file), origin, &self.class_paths);
            candidates.push(candidate);
            first_note = first_note.or(note);
        }
        let deodexed = match (deodex(archive, &candidates, packing(target, sources)), first_note) {
            (Err(error), Some(note)) => bail!("{error}; {note}"),
            (deodexed, _) => deodexed?,
        };

        let mut outcome = Outcome::from(match deodexed.rewritten() {
            Some(rewritten) => Fate::Deodexed(self.write(target, rewritten, &deodexed, sources)?),
            None => Fate::Unchanged,
        });
        for (candidate, &Usable { file, .. }) in sources.iter().enumerate() {
            if let Some(disagreement) = deodexed.disagreement(candidate) {
                let path = print::path(self.path(file));
                let warning = format!("its compiled files disagree: {path} {disagreement}");
                outcome.warnings.push(warning);
            }
            if self.args.remove_compiled {
                match deodexed.check_holds(candidate) {
                    Ok(()) => outcome.redundant.push(file),
                    Err(loss) => outcome.needed.push((file, loss.to_string())),
                }
            }
        }
        Ok(outcome)
    }

    fn write(
        &self,
        target: &Target,
        rewritten: &Rewritten,
        deodexed: &Deodexed<'_>,
        sources: &[Usable<'_>],
    ) -> Result<Written> {
        let mut dex_files = Vec::new();
        for choice in deodexed.chosen() {
            dex_files.push(AddedDex {
                entry: choice.name().to_owned(),
                source: self.path(sources[choice.candidate()].file).to_owned(),
                quality: choice.quality().clone(),
            });
        }
        let (output, existing) = self.destination(target)?;
        let staged = self.stage(&output, existing, rewritten.bytes())?;
        Ok(Written { output, staged, dex_files, signature: rewritten.signature().clone() })
    }

    fn destination(&self, target: &Target) -> Result<(PathBuf, Existing)> {
        if let Some(folder) = &self.args.output {
            let existing = Existing::replace_if(self.args.overwrite);
            return Ok((folder.join(target.relative_path()), existing));
        }
        // A firmware's links are meant for the device. Here they could lead to any file.
        if let Some(root) = &target.root
            && !real_path(&target.path).starts_with(real_path(root))
        {
            bail!("it is a link that leads out of {}; use -o instead", root.display());
        }
        Ok((target.path.clone(), Existing::Update))
    }

    fn stage(&self, output: &Path, existing: Existing, bytes: &[u8]) -> Result<Option<Staged>> {
        // What an earlier run has written is in nobody's way.
        let is_same_size = fs::metadata(output).is_ok_and(|old| old.len() == bytes.len() as u64);
        if is_same_size && Input::open_raw(output).is_ok_and(|old| *old == *bytes) {
            return Ok(None);
        }
        output::check_target(output, existing)?;
        if self.args.dry_run {
            return Ok(None);
        }
        let folder = folder_of(output);
        fs::create_dir_all(folder)
            .with_context(|| format!("cannot write in {}", folder.display()))?;
        output::stage(output, existing, |file| file.write_all(bytes)).map(Some)
    }

    fn explain_unusable(&self, sources: &Sources<'_>) -> Vec<String> {
        let explain =
            |(file, why): &(usize, String)| format!("{}: {why}", print::path(self.path(*file)));
        sources.unusable.iter().map(explain).collect()
    }

    fn path(&self, file: usize) -> &Path {
        &self.plan.compiled[file].path
    }
}

impl<'a> Sources<'a> {
    fn sort(claims: &[Claim], files: &'a [Result<SourceFiles>]) -> Self {
        let mut sources = Self::default();
        for (claim, files) in claims.iter().zip(files) {
            let added = match files {
                Ok(files) => sources.add(claim, files).map_err(|error| print::causes(&error)),
                Err(error) => Err(print::causes(error)),
            };
            if let Err(damage) = added {
                sources.unusable.push((claim.file, damage));
                sources.has_damage = true;
            }
        }
        sources
    }

    fn add(&mut self, claim: &Claim, files: &'a SourceFiles) -> Result<()> {
        let file = claim.file;
        match files.parse()? {
            Source::Dex(holder) => {
                let origin = holder.origin(claim.location.as_deref())?.clone();
                self.usable.push(Usable { file, holder, origin });
            }
            Source::Nothing(reason) => {
                self.empty.push(file);
                self.unusable.push((file, reason));
            }
            Source::Impostor(kind) => self.unusable.push((file, format!("it is {kind}"))),
        }
        Ok(())
    }
}

impl Usable<'_> {
    /// Whether `archive` has an entry for each of its DEX files.
    fn is_within(&self, archive: &Archive<'_>) -> bool {
        let has = |name: &str| archive.dex_files().iter().any(|dex| dex.name() == name);
        self.origin.entries().iter().all(|(_, name)| has(name))
    }
}

fn packing(target: &Target, sources: &[Usable<'_>]) -> Packing {
    let location = sources.iter().find_map(|source| source.origin.location()).map(print::lossy);
    let is_privileged = layout::is_privileged(&real_path(&target.path))
        || location.is_some_and(|location| layout::is_privileged(Path::new(&*location)));
    Packing::expected(sources.iter().find_map(|source| source.holder.vdex.as_ref()), is_privileged)
}

/// Whether `path` is a temporary file of oattool's that was to become an archive.
fn is_leftover(path: &Path) -> bool {
    const RANDOM_LETTERS: usize = 6;
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let is_named_so = name.strip_prefix(".oattool-").is_some_and(|end| end.len() == RANDOM_LETTERS);
    is_named_so
        && Input::open_raw(path)
            .is_ok_and(|it| matches!(it.kind(), FileKind::Zip | FileKind::Empty))
}

fn skipped(reason: String) -> Outcome {
    Fate::Skipped(reason).into()
}
