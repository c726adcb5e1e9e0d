//! An OAT file together with its VDEX and its APK or JAR, each opened when it is needed.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use anyhow::{Context, Result, anyhow, bail};
use oattool_dex::Dex;
use oattool_reader::{Archive, ArchiveDex, ImageHeader, Oat, Vdex};
use oattool_writer::Model;

use crate::companions::{self, Companion};
use crate::input::Input;
use crate::print;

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

/// Owns the bytes that a [`Subject`] borrows.
pub(crate) struct Files {
    pub(crate) path: PathBuf,
    pub(crate) input: Input,
    named: CompanionArgs,
    vdex: OnceLock<Companion>,
    archives: OnceLock<Archives>,
}

struct Archives {
    files: Vec<(PathBuf, Input)>,
    /// For each record: the index of its file, and its entry there.
    matches: Vec<Option<(usize, ArchiveDex)>>,
    /// For each record: an archive that has its DEX with another checksum.
    mismatches: Vec<Option<usize>>,
    unpacked: Vec<OnceLock<Result<Vec<u8>, oattool_reader::Error>>>,
}

/// What was found of one record's APK or JAR.
pub(crate) enum ArchiveState<'a> {
    Matches(&'a Path),
    Differs(&'a Path),
    Absent,
}

pub(crate) enum VdexState<'a> {
    /// The version has none.
    NotNeeded,
    /// With what stands in its place, if anything does.
    Absent(Option<&'a str>),
    Matches(&'a Path, Vdex<'a>),
    /// Damaged, or another file's.
    Wrong(&'a Path, oattool_reader::Error),
}

pub(crate) struct Subject<'a> {
    pub(crate) files: &'a Files,
    pub(crate) oat: Oat<'a>,
    pub(crate) vdex_state: VdexState<'a>,
}

impl Files {
    pub(crate) fn new(path: &Path, input: Input, named: &CompanionArgs) -> Self {
        Self {
            path: path.to_owned(),
            input,
            named: named.clone(),
            vdex: OnceLock::new(),
            archives: OnceLock::new(),
        }
    }

    pub(crate) fn open(path: &Path, named: &CompanionArgs) -> Result<Self> {
        Ok(Self::new(path, Input::open(path)?, named))
    }

    /// Parses the files. A companion that was named must be the right one.
    pub(crate) fn subject(&self) -> Result<Subject<'_>> {
        let oat = Oat::parse(&self.input)?;
        let vdex_state = self.vdex_state(&oat)?;
        let subject = Subject { files: self, oat, vdex_state };
        if self.named.vdex.is_some() {
            subject.require_right_vdex()?;
        }
        if let Some(apk) = &self.named.apk {
            subject.require_right_archive(apk).with_context(|| apk.display().to_string())?;
        }
        Ok(subject)
    }

    fn vdex_state(&self, oat: &Oat<'_>) -> Result<VdexState<'_>> {
        if !oat.needs_vdex() && self.named.vdex.is_none() {
            return Ok(VdexState::NotNeeded);
        }
        if self.vdex.get().is_none() {
            let _ = self.vdex.set(companions::vdex(&self.path, self.named.vdex.as_deref())?);
        }
        Ok(match self.vdex.get() {
            Some(Companion::Found(path, input)) => {
                match Vdex::parse(input).and_then(|vdex| oat.check_vdex(&vdex).map(|()| vdex)) {
                    Ok(vdex) => VdexState::Matches(path, vdex),
                    Err(error) => VdexState::Wrong(path, error),
                }
            }
            Some(Companion::Absent(stand_in)) => VdexState::Absent(stand_in.as_deref()),
            None => VdexState::Absent(None),
        })
    }
}

impl<'a> Subject<'a> {
    /// The VDEX, if it is there and the right one.
    pub(crate) fn vdex(&self) -> Option<&Vdex<'a>> {
        match &self.vdex_state {
            VdexState::Matches(_, vdex) => Some(vdex),
            _ => None,
        }
    }

    /// Fails if there is a VDEX that is damaged or another file's.
    pub(crate) fn require_right_vdex(&self) -> Result<()> {
        match &self.vdex_state {
            VdexState::Wrong(path, error) => bail!("{}: {error}", path.display()),
            _ => Ok(()),
        }
    }

    fn require_right_archive(&self, apk: &Path) -> Result<()> {
        let input = Input::open_raw(apk)?;
        let archive = Archive::parse(&input)?;
        let records = self.oat.records();
        // A boot file may have DEX files from many JARs, of which one was named.
        let first_match = (0..records.len())
            .find(|&index| matches!(self.archive(index), ArchiveState::Matches(_)));
        let location =
            records.get(first_match.unwrap_or(0)).map(|record| record.archive_and_entry().0);
        for record in records.iter().filter(|record| Some(record.archive_and_entry().0) == location)
        {
            let name = print::lossy(record.archive_and_entry().1);
            let entry = archive.dex_for(record).ok_or_else(|| anyhow!("it has no {name}"))?;
            if entry.checksum() != record.checksum() {
                bail!(
                    "its {name} has checksum {:08x}, but the OAT file was compiled from one \
                     with {:08x}",
                    entry.checksum(),
                    record.checksum()
                );
            }
        }
        Ok(())
    }

    /// A warning if the file is not read with its own version's layout.
    pub(crate) fn layout_warning(&self) -> Option<String> {
        layout_warning(&self.oat)
    }

    pub(crate) fn archive(&self, index: usize) -> ArchiveState<'a> {
        let archives = self.archives();
        match (&archives.matches[index], archives.mismatches[index]) {
            (Some((file, _)), _) => ArchiveState::Matches(&archives.files[*file].0),
            (None, Some(file)) => ArchiveState::Differs(&archives.files[file].0),
            (None, None) => ArchiveState::Absent,
        }
    }

    fn archives(&self) -> &'a Archives {
        let files = self.files;
        files
            .archives
            .get_or_init(|| find_archives(&files.path, &self.oat, files.named.apk.as_deref()))
    }

    /// The DEX of record `index` from its APK or JAR, if that is there with the right checksum.
    pub(crate) fn dex_from_archive(&self, index: usize) -> Result<Option<&'a [u8]>> {
        let archives = self.archives();
        let Some((file, entry)) = &archives.matches[index] else {
            return Ok(None);
        };
        let (path, input) = &archives.files[*file];
        match archives.unpacked[index].get_or_init(|| Archive::parse(input)?.read(entry)) {
            Ok(bytes) => Ok(Some(bytes)),
            Err(error) => bail!("{}: {error}", path.display()),
        }
    }

    /// The DEX of record `index` as ART runs it: from the OAT file, the VDEX or the archive.
    pub(crate) fn dex(&self, index: usize) -> Result<Option<Dex<'a>>> {
        if let Some(dex) = self.oat.dex(index, self.vdex())? {
            return Ok(Some(dex));
        }
        Ok(self.dex_from_archive(index)?.map(Dex::parse).transpose()?)
    }

    /// Lends `model` those DEX files from the APK or JAR that it does not hold itself.
    pub(crate) fn supply_archive_dex(&self, model: &mut Model<'a>) -> Result<()> {
        for index in 0..self.oat.records().len() {
            if matches!(self.oat.dex(index, self.vdex()), Ok(None))
                && let Some(dex) = self.dex_from_archive(index)?
            {
                model.supply_dex(index, dex)?;
            }
        }
        Ok(())
    }

    /// Fails unless the .art file with these contents was made with the OAT file.
    pub(crate) fn check_image(&self, image: &[u8]) -> Result<()> {
        let (copy, stored) = (ImageHeader::parse(image)?.oat_checksum(), self.oat.checksum());
        if copy != stored {
            bail!("it was made for checksum {copy:08x}, not {stored:08x}, so ART will not use it");
        }
        Ok(())
    }

    /// Says where the DEX of record `index` is, when it is not at hand, and how to supply it.
    pub(crate) fn missing_dex_hint(&self, index: usize) -> String {
        let record = &self.oat.records()[index];
        match (record.dex_offset(), &self.vdex_state, self.archive(index)) {
            (Some(_), VdexState::Wrong(path, error), _) => {
                format!("{}: {error}; name the right one with --vdex", path.display())
            }
            (Some(_), VdexState::Absent(Some(stand_in)), _) => {
                format!("the DEX is in the VDEX, but {stand_in}; name it with --vdex")
            }
            (Some(_), ..) => {
                "the DEX is in the VDEX, which is not beside the file; name it with --vdex"
                    .to_owned()
            }
            (None, _, ArchiveState::Differs(path)) => format!(
                "{} holds another DEX; name the right APK or JAR with --apk",
                path.display()
            ),
            (None, ..) => format!(
                "the DEX is in {}; name that file with --apk",
                print::lossy(record.archive_and_entry().0)
            ),
        }
    }
}

/// Runs `command` on the file at `path`, and names the file in its errors.
pub(crate) fn with_subject<T>(
    path: &Path,
    named: &CompanionArgs,
    command: impl FnOnce(&Subject<'_>) -> Result<T>,
) -> Result<T> {
    let run = || {
        let files = Files::open(path, named)?;
        let subject = files.subject()?;
        subject.layout_warning().iter().for_each(|warning| print::warning_about(path, warning));
        command(&subject)
    };
    run().with_context(|| path.display().to_string())
}

pub(crate) fn layout_warning(oat: &Oat<'_>) -> Option<String> {
    let (version, layout) = (oat.version(), oat.layout_version());
    (version != layout).then(|| {
        format!("version {version:03} is read with the layout of {layout:03}; every check holds")
    })
}

fn find_archives(path: &Path, oat: &Oat<'_>, named: Option<&Path>) -> Archives {
    let records = oat.records();
    let mut found = Archives {
        files: Vec::new(),
        matches: vec![None; records.len()],
        mismatches: vec![None; records.len()],
        unpacked: records.iter().map(|_| OnceLock::new()).collect(),
    };
    let mut listings: HashMap<PathBuf, Option<(usize, Vec<ArchiveDex>)>> = HashMap::new();
    let mut places: HashMap<&[u8], Vec<PathBuf>> = HashMap::new();
    // An entry serves one record, or many records could have it unpacked over and over.
    let mut taken: HashSet<(usize, &[u8])> = HashSet::new();
    for (index, record) in records.iter().enumerate() {
        let (location, entry_name) = record.archive_and_entry();
        let search =
            || named.map_or_else(|| companions::archives(path, record), |apk| vec![apk.to_owned()]);
        for place in places.entry(location).or_insert_with(search).iter() {
            let listing = listings.entry(place.clone()).or_insert_with(|| {
                let input = Input::open_raw(place).ok()?;
                let entries = Archive::parse(&input).ok()?.dex_files().to_vec();
                found.files.push((place.clone(), input));
                Some((found.files.len() - 1, entries))
            });
            let Some((file, entries)) = listing else {
                continue;
            };
            match entries.iter().find(|entry| entry.name().as_bytes() == entry_name) {
                Some(entry) if entry.checksum() == record.checksum() => {
                    found.matches[index] =
                        taken.insert((*file, entry_name)).then(|| (*file, entry.clone()));
                    break;
                }
                Some(_) => found.mismatches[index] = found.mismatches[index].or(Some(*file)),
                None => {}
            }
        }
    }
    found
}
