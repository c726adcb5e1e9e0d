//! Restoring the DEX files of an extraction with the class path that was chosen for it.

use std::fmt;
use std::sync::{Arc, OnceLock};

use oattool_dex::deodex::{ClassPath, DalvikOdex, Deodexed, Deodexer, Runtime};
use oattool_dex::{Dex, Quality};

use super::file::ClassFile;
use super::pick::Picked;
use super::requirement::Requirement;
use crate::base::{Error, Result};
use crate::container::Archive;
use crate::extract::Extraction;
use crate::extract::producer::Producer;

/// The class path for one OAT or ODEX file. Its files are chosen when the first class is needed.
pub struct Selection {
    class_path: ClassPath,
    picker: Arc<Picker>,
}

struct Picker {
    requirement: Requirement,
    files: Vec<ClassFile>,
    picked: OnceLock<Picked>,
}

impl Picker {
    fn picked(&self) -> &Picked {
        self.picked.get_or_init(|| Picked::of(&self.requirement, &self.files))
    }
}

impl Requirement {
    /// Makes a class path of those `files` that fit. Of two that do, the earlier is taken.
    ///
    /// Files of the boot class path are checked by checksum or SHA-1. If an OAT file's boot file
    /// is not among them, JARs that still have their DEX stand in, which cannot be checked. The
    /// other files serve as shared libraries.
    pub fn select(&self, files: Vec<ClassFile>) -> Selection {
        let picker = Arc::new(Picker { requirement: self.clone(), files, picked: OnceLock::new() });
        let (for_boot, for_shared) = (picker.clone(), picker.clone());
        let class_path = ClassPath::lazy(
            move || for_boot.picked().boot.clone(),
            move || for_shared.picked().shared(&for_shared.requirement, &for_shared.files),
        );
        Selection { class_path, picker }
    }
}

impl Selection {
    /// DEX `index` of the extraction that the requirement came from, with all instructions put
    /// back for which the classes are at hand.
    ///
    /// If `archive`, the APK or JAR, still has the DEX, that is the result. The stored one is
    /// [`Quality::Damaged`] if it differs from it in more than quickening.
    pub fn restore<'a>(
        &self,
        extraction: &Extraction<'a>,
        index: usize,
        archive: Option<&Archive<'_>>,
    ) -> Result<Deodexed<'a>> {
        let Some((dex, checksum)) = stored(extraction, index) else {
            return Ok(extraction.restored(index)?.into());
        };
        let original = archive.and_then(|archive| {
            let entry = archive.dex_files().iter().find(|entry| entry.checksum() == checksum)?;
            archive.read(entry).ok()
        });
        let app: Vec<_> = (0..extraction.dex_count())
            .filter_map(|index| Some(stored(extraction, index)?.0))
            .collect();
        let runtime = self.picker.requirement.runtime;
        let mut deodexer = Deodexer::new(runtime, &self.class_path).compiled_with(&app);
        if let Some(original) = &original {
            deodexer = deodexer.original(original);
        }
        if runtime == Runtime::Art7 {
            let restored = extraction.restored(index)?;
            return Ok(match restored.quality() {
                Quality::Quickened(_) => deodexer.finish(&dex, &restored, checksum)?,
                _ => restored.into(),
            });
        }
        match deodexer.deodex(&dex, checksum) {
            Ok(result) if !matches!(result.restored().quality(), Quality::Damaged(_)) => Ok(result),
            // If nothing is quickened, the fault has nothing to do with the class path.
            outcome => match extraction.restored(index)? {
                restored if matches!(restored.quality(), Quality::Quickened(_)) => Ok(outcome?),
                restored => Ok(restored.into()),
            },
        }
    }

    /// Whether [`Selection::restore`] picks among ids that mean the same. Android 7 records them.
    pub(crate) fn guesses_ids(&self) -> bool {
        self.picker.requirement.runtime != Runtime::Art7
    }

    /// The files that look like a part of the boot class path and are not used: of another build,
    /// or unreadable. Each error names its file. Empty until a class has been needed.
    pub fn rejections(&self) -> &[Error] {
        self.picker.picked.get().map_or(&[], |picked| &picked.rejections)
    }

    /// The file names of the boot files for which none of the right build was found, such as
    /// `boot.oat` or `framework.odex`. Empty until a class has been needed.
    pub fn absent(&self) -> &[String] {
        self.picker.picked.get().map_or(&[], |picked| &picked.absent)
    }

    /// Whether the boot file was needed and not found. What stood in for it, such as JARs, may be of
    /// another build, so a result that is not exact may be wrong.
    pub fn is_unchecked(&self) -> bool {
        self.picker.picked.get().is_some_and(|picked| picked.is_unchecked)
    }
}

impl fmt::Debug for Selection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Picker { requirement, files, .. } = &*self.picker;
        f.debug_struct("Selection").field("for", requirement).field("files", files).finish()
    }
}

/// A DEX as it is stored, and its location checksum. `None` if it is absent or damaged.
fn stored<'a>(extraction: &Extraction<'a>, index: usize) -> Option<(Dex<'a>, u32)> {
    match extraction.producer()? {
        Producer::Art { .. } => {
            extraction.location_checksum(index).and(extraction.stored(index).ok())
        }
        Producer::Dalvik(file) => {
            let odex = DalvikOdex::parse(file).ok().filter(|_| index == 0)?;
            odex.check().ok().map(|()| (odex.dex(), odex.source_checksum()))
        }
    }
}
