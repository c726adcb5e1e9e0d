//! Whether a device starts, and takes its apps, once the deodexed archives are flashed.

use std::path::Path;

use oattool_reader::internal::rules::SystemSignature;
use oattool_writer::archive::{Rewritten, Signature, SignatureFault};
use serde::Serialize;

use super::fate::{Fate, Obstacle};
use crate::WarningKind;
use crate::files::paths::has_extension;
use crate::report::{Advice, Report, Warning};

/// The verdict on a whole run of `deodex`.
#[derive(Clone, Debug, Serialize)]
pub struct Flashing {
    is_safe: bool,
    obstacles: Vec<Warning>,
    accepted_signatures: usize,
}

impl Flashing {
    /// Whether nothing that the run has seen stands in the way.
    pub fn is_safe(&self) -> bool {
        self.is_safe
    }

    /// What does, each with its archive.
    pub fn obstacles(&self) -> &[Warning] {
        &self.obstacles
    }

    /// How many APKs have a broken signature that their release accepts on a system partition.
    pub fn accepted_signatures(&self) -> usize {
        self.accepted_signatures
    }
}

impl Report<Fate> {
    /// Whether it is safe to flash the result.
    pub fn flashing(&self) -> Flashing {
        let (mut obstacles, mut accepted_signatures) = (Vec::new(), 0);
        for entry in self.entries() {
            let obstacle = match entry.result() {
                Err(error) => {
                    Some(Warning::new(WarningKind::Damaged, &error).advising(error.advice()))
                }
                Ok(Fate::Skipped { reason, lacks_code: true }) => {
                    Some(Warning::new(WarningKind::MissingCompanion, reason))
                }
                Ok(Fate::Deodexed(written)) => {
                    let is_broken = matches!(written.signature(), Signature::Broken(_));
                    accepted_signatures += usize::from(is_broken && written.obstacle.is_none());
                    written
                        .obstacle
                        .map(|it| Warning::new(WarningKind::Ignored, it.reason).advising(it.advice))
                }
                Ok(_) => None,
            };
            obstacles.extend(obstacle.map(|warning| warning.about(entry.path())));
        }
        Flashing { is_safe: obstacles.is_empty(), obstacles, accepted_signatures }
    }
}

/// Why a release that checks system apps so would refuse the `archive` at `path`.
pub(super) fn obstacle(
    path: &Path,
    archive: &Rewritten,
    checked: SystemSignature,
) -> Option<Obstacle> {
    let Signature::Broken(fault) = archive.signature() else { return None };
    let reason = match (fault, checked) {
        // Nothing looks at the signature of a library.
        _ if has_extension(path, &["jar"]) => return None,
        (SignatureFault::Differs(name) | SignatureFault::Missing(name), _)
            if name == "AndroidManifest.xml" || name.starts_with("META-INF/") =>
        {
            return Some(Obstacle {
                reason: "every release refuses a system app whose manifest is not signed",
                advice: None,
            });
        }
        (SignatureFault::SigningBlock, SystemSignature::WholeBlock) => {
            "Android 7 and 8 check the APK Signing Block of a system app, and refuse it"
        }
        (SignatureFault::SigningBlock, SystemSignature::BlockLength)
            if archive.has_verity_digest() =>
        {
            "its APK Signing Block states the old length of the file, so from Android 9 it is refused"
        }
        _ => return None,
    };
    let advice =
        if archive.has_jar_signature() { Advice::DropSigningBlock } else { Advice::SignAnew };
    Some(Obstacle { reason, advice: Some(advice) })
}
