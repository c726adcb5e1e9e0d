//! Making one archive whole, as far as a temporary file.

use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use oattool_reader::{Archive, FileKind, Origin};
use oattool_writer::WarningKind;
use oattool_writer::archive::{Candidate, Deodexed, Packing, Rewritten, deodex};

use super::fate::{AddedDex, Fate, Written};
use super::flashing::obstacle;
use super::holder::{CompiledFiles, Holder, Holding};
use super::options::Options;
use super::plan::{Claim, Plan, Target};
use crate::files::Files;
use crate::files::paths::folder_of;
use crate::firmware::Firmware;
use crate::output::{self, Existing, Staged};
use crate::report::{Error, Result, Warning, bail, lossy};

/// No release starts without the classes of these.
const VITAL_JARS: [&str; 5] =
    ["framework.jar", "services.jar", "core.jar", "core-libart.jar", "core-oj.jar"];

/// What the workers share.
pub(super) struct Mender<'a> {
    pub(super) firmware: &'a Firmware,
    pub(super) options: &'a Options,
    pub(super) plan: &'a Plan,
}

/// What a worker has made of one archive.
pub(super) struct Mended {
    pub(super) fate: Result<Fate>,
    /// `None` in a dry run, if the output is there already, and once it is in its place.
    pub(super) staged: Option<Staged>,
    pub(super) warnings: Vec<Warning>,
    /// The compiled files that hold nothing for this archive that it lacks, by their position in
    /// the plan. Only known if they are to be removed.
    pub(super) redundant: Vec<usize>,
    /// Those of the others that have a reason of their own to stay.
    pub(super) needed: Vec<(usize, String)>,
}

impl Mended {
    fn of(fate: Result<Fate>) -> Self {
        Self { fate, staged: None, warnings: Vec::new(), redundant: Vec::new(), needed: Vec::new() }
    }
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
            for path in self.files().files_in(&folder, 0) {
                if is_leftover(self.files(), &path) {
                    // One that stays does no harm to this run.
                    let _ = fs::remove_file(path);
                }
            }
        }
    }

    pub(super) fn mend(&self, target: &Target) -> Mended {
        self.try_mend(target).unwrap_or_else(|error| Mended::of(Err(error)))
    }

    fn try_mend(&self, target: &Target) -> Result<Mended> {
        let input = self.files().open_raw(&target.job.path)?;
        if input.is_stand_in() {
            return Ok(skipped(format!("it is {}", input.kind())));
        }
        let archive = match Archive::parse(&input) {
            Err(error) if target.claims.is_empty() => return Ok(skipped(error.to_string())),
            archive => archive?,
        };
        let open =
            |claim: &Claim| CompiledFiles::open(self.files(), &self.plan.compiled[claim.file]);
        let files: Vec<_> = target.claims.iter().map(open).collect();
        let sources = Sources::sort(&target.claims, &files);

        let has_dex = !archive.dex_files().is_empty();
        if !has_dex && sources.usable.is_empty() {
            return self.without_dex(target, &sources);
        }
        let is_whole = sources.usable.iter().all(|usable| usable.is_within(&archive));
        // Before a compiled file is removed, its DEX files are compared with the archive's.
        let must_compare = self.options.remove_compiled && !sources.usable.is_empty();
        let mut mended = if is_whole && !must_compare {
            Mended::of(Ok(Fate::Unchanged))
        } else {
            self.restore(target, &input, &sources.usable)?
        };
        if let Ok(Fate::Deodexed(_)) = mended.fate {
            let reasons = self.explain_unusable(&sources).into_iter();
            mended
                .warnings
                .extend(reasons.map(|reason| Warning::new(WarningKind::Skipped, reason)));
        }
        mended.redundant.extend(sources.empty);
        mended.needed.extend(sources.unusable);
        Ok(mended)
    }

    /// A stripped archive for which nothing gives a DEX.
    fn without_dex(&self, target: &Target, sources: &Sources<'_>) -> Result<Mended> {
        let reasons = self.explain_unusable(sources).join("; ");
        let reason = match (sources.has_damage, reasons.is_empty()) {
            (true, _) => bail!(Damaged, "{reasons}"),
            (false, false) => format!("it stays without a DEX: {reasons}"),
            (false, true) => "it has no DEX, and no compiled file was found".to_owned(),
        };
        let name = target.job.path.file_name().unwrap_or_default();
        if VITAL_JARS.iter().any(|vital| name.eq_ignore_ascii_case(vital)) {
            bail!(MissingCompanion, "{reason}; a device does not start without its code");
        }
        Ok(Mended::of(Ok(Fate::Skipped { reason, lacks_code: !reasons.is_empty() })))
    }

    fn restore(&self, target: &Target, archive: &[u8], sources: &[Usable<'_>]) -> Result<Mended> {
        let (mut candidates, mut first_note): (Vec<Candidate<'_>>, _) = (Vec::new(), None);
        for Usable { file, holder, origin } in sources {
            let (candidate, note) =
                holder.restore(self.path(*file), origin, self.firmware.class_paths());
            candidates.push(candidate);
            first_note = first_note.or(note);
        }
        let deodexed = match (
            deodex(archive, &candidates, packing(self.files(), target, sources)),
            first_note,
        ) {
            (Err(error), Some(note)) => {
                return Err(Error::from(error).and(&note).advising(note.advice()));
            }
            (deodexed, _) => deodexed?,
        };

        let mut mended = match deodexed.rewritten() {
            Some(rewritten) => self.write(target, rewritten, &deodexed, sources)?,
            None => Mended::of(Ok(Fate::Unchanged)),
        };
        for (candidate, &Usable { file, .. }) in sources.iter().enumerate() {
            if let Some(disagreement) = deodexed.disagreement(candidate) {
                let path = self.path(file).display();
                let taken = deodexed
                    .chosen()
                    .first()
                    .map_or(file, |choice| sources[choice.candidate()].file);
                let warning = format!(
                    "its compiled files disagree: {path} {disagreement}; {} was taken, as the first of those \
                     that fit the archive and give the DEX most nearly as it was",
                    self.path(taken).display()
                );
                mended.warnings.push(Warning::new(WarningKind::Disagreement, warning));
            }
            if self.options.remove_compiled {
                match deodexed.check_holds(candidate) {
                    Ok(()) => mended.redundant.push(file),
                    Err(loss) => mended.needed.push((file, loss.to_string())),
                }
            }
        }
        Ok(mended)
    }

    fn write(
        &self,
        target: &Target,
        rewritten: &Rewritten,
        deodexed: &Deodexed<'_>,
        sources: &[Usable<'_>],
    ) -> Result<Mended> {
        let mut dex_files = Vec::new();
        for choice in deodexed.chosen() {
            dex_files.push(AddedDex {
                entry: choice.name().to_owned(),
                source: self.path(sources[choice.candidate()].file).to_owned(),
                quality: choice.quality().clone(),
            });
        }
        let (output, existing) = self.destination(target)?;
        let bare = self
            .options
            .drop_signing_block
            .then(|| rewritten.without_signing_block())
            .transpose()?
            .flatten();
        let rewritten = bare.as_ref().unwrap_or(rewritten);
        let obstacle =
            sources.first().and_then(|source| obstacle(&output, rewritten, source.holder.checked));
        let staged = self.stage(&output, existing, rewritten.bytes())?;
        let written =
            Written { output, dex_files, signature: rewritten.signature().clone(), obstacle };
        Ok(Mended { staged, ..Mended::of(Ok(Fate::Deodexed(written))) })
    }

    fn destination(&self, Target { job, .. }: &Target) -> Result<(PathBuf, Existing)> {
        let files = self.files();
        if let Some(folder) = &self.options.output {
            let output = output::place_for_device(folder, job.relative_path());
            output::refuse_input(files, &output, &[&job.path])?;
            return Ok((output, Existing::replace_if(self.options.overwrite)));
        }
        if !files.is_on_disk(&job.path) {
            bail!(Unsupported => WriteCopy, "it is no file of its own, and cannot be changed");
        }
        // A firmware's links are meant for the device. Here they could lead to any file.
        if let Some(root) = &job.root
            && !files.real_path(&job.path).starts_with(files.real_path(root))
        {
            bail!(Unsupported => WriteCopy, "it is a link that leads out of {}", root.display());
        }
        Ok((job.path.clone(), Existing::Update))
    }

    fn stage(&self, output: &Path, existing: Existing, bytes: &[u8]) -> Result<Option<Staged>> {
        // What an earlier run has written is in nobody's way.
        if self.files().read(output).is_ok_and(|old| *old == *bytes) {
            return Ok(None);
        }
        output::check_target(output, existing)?;
        if self.options.dry_run {
            return Ok(None);
        }
        output::make_folder(folder_of(output))?;
        output::stage(output, existing, |file| file.write_all(bytes))
            .map(|staged| Some(staged.backing_up(self.options.backup)))
    }

    fn files(&self) -> &Files {
        self.firmware.files()
    }

    fn explain_unusable(&self, sources: &Sources<'_>) -> Vec<String> {
        let explain =
            |(file, why): &(usize, String)| format!("{}: {why}", self.path(*file).display());
        sources.unusable.iter().map(explain).collect()
    }

    fn path(&self, file: usize) -> &Path {
        &self.plan.compiled[file].path
    }
}

impl<'a> Sources<'a> {
    fn sort(claims: &[Claim], files: &'a [Result<CompiledFiles>]) -> Self {
        let mut sources = Self::default();
        for (claim, files) in claims.iter().zip(files) {
            let added =
                files.as_ref().map_err(Error::from).and_then(|files| sources.add(claim, files));
            if let Err(damage) = added {
                sources.unusable.push((claim.file, damage.to_string()));
                sources.has_damage = true;
            }
        }
        sources
    }

    fn add(&mut self, claim: &Claim, files: &'a CompiledFiles) -> Result<()> {
        let file = claim.file;
        match files.parse()? {
            Holding::Dex(holder) => {
                let origin = holder.origin(claim.location.as_deref())?.clone();
                self.usable.push(Usable { file, holder, origin });
            }
            Holding::Nothing(reason) => {
                self.empty.push(file);
                self.unusable.push((file, reason));
            }
            Holding::Impostor(kind) => self.unusable.push((file, format!("it is {kind}"))),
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

fn packing(files: &Files, target: &Target, sources: &[Usable<'_>]) -> Packing {
    let is_privileged = |path: &Path| path.components().any(|part| part.as_os_str() == "priv-app");
    let location = sources.iter().find_map(|source| source.origin.location()).map(lossy);
    let is_privileged = is_privileged(&files.real_path(&target.job.path))
        || location.is_some_and(|location| is_privileged(Path::new(&*location)));
    Packing::expected(sources.iter().find_map(|source| source.holder.vdex.as_ref()), is_privileged)
}

/// Whether `path` is a temporary file of oattool's that was to become an archive.
fn is_leftover(files: &Files, path: &Path) -> bool {
    output::is_temporary_name(path)
        && files
            .kind_by_start(path)
            .is_ok_and(|kind| matches!(kind, FileKind::Zip | FileKind::Empty))
}

fn skipped(reason: String) -> Mended {
    Mended::of(Ok(Fate::Skipped { reason, lacks_code: false }))
}
