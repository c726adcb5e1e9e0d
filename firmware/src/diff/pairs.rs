//! Which app of one firmware is which of another.

use std::collections::BTreeMap;
use std::path::Path;

use oattool_dex::internal::expected_checksum;
use oattool_reader::Archive;

use super::change::Changed;
use super::classes::Side;
use crate::dex_files::DexFiles;
use crate::files::Job;
use crate::files::paths::by_name;
use crate::firmware::Firmware;
use crate::places::device_path;
use crate::report::{Result, bail, lossy};
use crate::run::Run;

/// One APK or JAR, wherever its DEX files are.
pub(super) struct Listed {
    pub(super) location: String,
    pub(super) job: Job,
    held: Held,
}

/// The DEX files that one input has of one archive.
struct Held {
    /// The archive's path on the device, if the input states that.
    location: Option<String>,
    indexes: Vec<usize>,
    /// Equal for two that have the same DEX files; empty if that takes reading them.
    fingerprint: Vec<u32>,
    is_at_hand: bool,
}

pub(super) struct Pair {
    pub(super) old: Option<Listed>,
    pub(super) new: Option<Listed>,
}

impl Listed {
    pub(super) fn open(&self, firmware: &Firmware) -> Result<Side> {
        let Some(holder) = firmware.open_holder(&self.job)? else {
            bail!(Io, "{} has changed meanwhile", self.job.path.display())
        };
        Ok((holder, self.held.indexes.clone()))
    }

    fn name(&self) -> &str {
        oattool_reader::internal::FileName::of(&self.location).stem()
    }
}

/// Each archive once, whichever instruction sets it is compiled for.
pub(super) fn list(firmware: &Firmware, run: &mut Run<'_, Changed>) -> Result<Vec<Listed>> {
    let mut all: BTreeMap<String, Listed> = BTreeMap::new();
    firmware.for_each_holder(
        &firmware.jobs_with_packages(),
        run,
        |holder| Ok(archives_in(firmware, holder)),
        |run, job, found| match found {
            Ok(found) => {
                for held in found {
                    let location = held.location.clone().unwrap_or_else(|| location_of(job));
                    if all.get(&location).is_none_or(|known| !known.held.is_at_hand) {
                        all.insert(location.clone(), Listed { location, job: job.clone(), held });
                    }
                }
                Ok(())
            }
            Err(error) if job.is_named() => Err(error.about(&job.path)),
            Err(error) => run.add(&job.path, false, Err(error)),
        },
    )?;
    Ok(all.into_values().collect())
}

fn archives_in(firmware: &Firmware, holder: &DexFiles) -> Vec<Held> {
    let Some(app) = holder.app() else {
        let file = firmware.files().open_archive(holder.path()).ok();
        let archive = file.as_deref().and_then(|file| Archive::parse(file).ok());
        let fingerprint =
            archive.iter().flat_map(|it| it.dex_files()).map(|dex| dex.checksum()).collect();
        let held = Held {
            location: None,
            indexes: (0..holder.count()).collect(),
            fingerprint,
            is_at_hand: true,
        };
        return Vec::from_iter((holder.count() > 0).then_some(held));
    };
    let (view, mut found) = (app.view(), Vec::new());
    let records: Vec<_> = view.oat().records().iter().enumerate().collect();
    for same in records.chunk_by(|a, b| a.1.archive_and_entry().0 == b.1.archive_and_entry().0) {
        let mut fingerprint = Vec::new();
        for &(index, record) in same {
            fingerprint.push(record.checksum());
            // A stored DEX may have been edited under its old checksums.
            let stored = view.stores_dex(index).then(|| holder.stored(index).ok()).flatten();
            fingerprint.extend(stored.as_ref().map(expected_checksum));
        }
        let location = lossy(same[0].1.archive_and_entry().0);
        found.push(Held {
            location: location.starts_with('/').then(|| location.into_owned()),
            indexes: same.iter().map(|it| it.0).collect(),
            fingerprint,
            is_at_hand: same.iter().all(|it| app.missing_dex(it.0).is_none()),
        });
    }
    found
}

/// For a file that states none.
fn location_of(job: &Job) -> String {
    let text = |path: &Path| path.to_string_lossy().replace('\\', "/");
    let path = text(&device_path(&job.path).unwrap_or_else(|| job.relative_path().to_owned()));
    match path.split_once("!/") {
        Some((package, within)) => {
            format!("/apex/{}/{within}", by_name(Path::new(package), |name| name.stem().to_owned()))
        }
        None => format!("/{path}"),
    }
}

/// The pairs that may differ. `is_one_file` pairs the only archives of two files, whatever they are called.
pub(super) fn pair(mut old: Vec<Listed>, new: Vec<Listed>, is_one_file: bool) -> Vec<Pair> {
    let is_only = is_one_file && old.len() == 1 && new.len() == 1;
    let mut pairs: Vec<Pair> =
        new.into_iter().map(|new| Pair { old: None, new: Some(new) }).collect();
    let by_place = |a: &Listed, b: &Listed| is_only || a.location == b.location;
    for is_same in [&by_place as &dyn Fn(&Listed, &Listed) -> bool, &|a, b| a.name() == b.name()] {
        for Pair { old: partner, new } in pairs.iter_mut().filter(|pair| pair.old.is_none()) {
            *partner = old
                .iter()
                .position(|it| new.as_ref().is_some_and(|new| is_same(it, new)))
                .map(|at| old.remove(at));
        }
    }
    pairs.extend(old.into_iter().map(|old| Pair { old: Some(old), new: None }));
    pairs.retain(|pair| !pair.is_known_alike());
    pairs
}

impl Pair {
    fn is_known_alike(&self) -> bool {
        let both = self.old.as_ref().zip(self.new.as_ref());
        both.is_some_and(|(old, new)| {
            !old.held.fingerprint.is_empty() && old.held.fingerprint == new.held.fingerprint
        })
    }
}
