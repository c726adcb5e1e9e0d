//! Getting the DEX files for one archive out of one compiled file.

use std::path::Path;

use oattool_dex::RestoreOptions;
use oattool_reader::internal::layout::Layout;
use oattool_reader::internal::rules::SystemSignature;
use oattool_reader::internal::structure;
use oattool_reader::internal::versions::LAYOUTS;
use oattool_reader::{Extraction, FileKind, Oat, Origin, Vdex};
use oattool_writer::archive::Candidate;

use super::survey::Compiled;
use crate::class_path::ClassPaths;
use crate::files::{Files, Input};
use crate::places::companions::{self, Found};
use crate::report::{Context, Result, Warning, bail, lossy};

/// The bytes of a compiled file, and of its VDEX if that is there.
pub(super) struct CompiledFiles {
    main: Input,
    vdex: Option<Found>,
}

/// What a compiled file turns out to hold.
pub(super) enum Holding<'a> {
    Dex(Box<Holder<'a>>),
    /// No DEX, for this reason. Nothing is lost if it is deleted.
    Nothing(String),
    /// It is only named like a compiled file, and may be anything.
    Impostor(FileKind),
}

/// A compiled file that holds DEX files.
pub(super) struct Holder<'a> {
    extraction: Extraction<'a>,
    pub(super) vdex: Option<Vdex<'a>>,
    /// What its release checks of a system app.
    pub(super) checked: SystemSignature,
}

impl CompiledFiles {
    pub(super) fn open(files: &Files, compiled: &Compiled) -> Result<Self> {
        if let Some(error) = &compiled.error {
            return Err(error.clone());
        }
        let main = files.open(&compiled.path)?;
        let is_oat = main.kind() == FileKind::Oat;
        let vdex = is_oat.then(|| companions::vdex(files, &compiled.path, None)).transpose()?;
        Ok(Self { main, vdex })
    }

    pub(super) fn parse(&self) -> Result<Holding<'_>> {
        let (extraction, vdex, layout) = match self.main.kind() {
            FileKind::DalvikOdex => (Extraction::of_dalvik_odex(&self.main), None, None),
            FileKind::Vdex => {
                let vdex = Vdex::parse(&self.main)?;
                let is_its =
                    |layout: &&Layout| layout.vdex.is_some_and(|own| own.version == vdex.version());
                let layout = LAYOUTS.iter().find(is_its);
                (Extraction::of_vdex(&vdex)?, Some(vdex), layout)
            }
            FileKind::Oat | FileKind::Elf => {
                let oat = Oat::parse(&self.main)?;
                let vdex = match self.vdex.as_ref().filter(|_| oat.needs_vdex()) {
                    Some(Found::File(input)) => Some(Vdex::parse(input).about(input.path())?),
                    Some(Found::Nothing(stand_in)) => {
                        let reason = stand_in.as_deref().unwrap_or("its VDEX is absent");
                        return Ok(Holding::Nothing(reason.to_owned()));
                    }
                    None => None,
                };
                (Extraction::of_oat(&oat, vdex.as_ref())?, vdex, Some(structure(&oat).layout()))
            }
            kind => return Ok(Holding::Impostor(kind)),
        };
        let checked = layout.map_or(SystemSignature::ManifestOnly, |it| it.rules.system_signature);
        Ok(match extraction.dex_count() {
            0 => Holding::Nothing("it has no DEX inside".to_owned()),
            _ => Holding::Dex(Box::new(Holder { extraction, vdex, checked })),
        })
    }
}

impl<'a> Holder<'a> {
    /// The DEX files of the archive at `location`, or of the only one.
    pub(super) fn origin(&self, location: Option<&str>) -> Result<&Origin<'a>> {
        let is_wanted = |origin: &&Origin<'_>| {
            location.is_none() || origin.location().map(lossy).as_deref() == location
        };
        match self.extraction.origins().iter().filter(is_wanted).collect::<Vec<_>>()[..] {
            [origin] => Ok(origin),
            _ => bail!(Ambiguous, "it is not clear which of its DEX files belong in this archive"),
        }
    }

    /// Restores the DEX files of `origin`. Also gives what the class path has to say of them.
    pub(super) fn restore(
        &self,
        path: &Path,
        origin: &Origin<'_>,
        class_paths: &ClassPaths,
    ) -> (Candidate<'a>, Option<Warning>) {
        // Android 9 enforces its hidden API lists by these flags, and only boot JARs have them.
        let options = RestoreOptions::new().reorder_classes(true).hidden_api_flags(true);
        let (mut candidate, mut note) = (Candidate::new(), None);
        for (index, name) in origin.entries() {
            let result = class_paths.restore(path, &self.extraction, *index, options);
            let dex = result.map(|result| {
                note = note.take().or(result.note);
                result.restored
            });
            candidate.add(name, self.extraction.location_checksum(*index), dex);
        }
        (candidate, note)
    }
}
