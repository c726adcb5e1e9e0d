//! The DEX files that are in an APK or JAR, or lie loose.

use std::io::Write;

use oattool_dex::{Dex, Quality};
use oattool_reader::{Archive, Extraction, FileKind};

use super::extracted::DexFile;
use super::name;
use super::options::Options;
use super::stage::{StagedArchive, digest_of, folder_for, jar_of, temporary};
use crate::files::{Input, Job};
use crate::report::{Error, Result};

/// One DEX that stands alone.
struct Member {
    bytes: Vec<u8>,
    quality: Quality,
    /// Its location checksum, if it is from an archive.
    checksum: Option<u32>,
}

/// `None` if `input` has no DEX. A container gives each of its members as a file of its own.
pub(super) fn stage(job: &Job, input: &Input, options: &Options) -> Result<Option<StagedArchive>> {
    let (mut results, mut dex_files) = (Vec::new(), Vec::new());
    for entry in entries_of(input)? {
        let members = entry.map_err(|error| results.push(Err(error))).unwrap_or_default();
        for Member { bytes, quality, checksum } in members {
            let (index, size, digest) = (dex_files.len(), bytes.len(), digest_of(&bytes, options));
            let entry = Archive::entry_name(index);
            dex_files.push((entry.clone(), bytes));
            results.push(Ok(DexFile {
                index,
                entry,
                size,
                quality,
                digest,
                checksum,
                ..DexFile::unnamed()
            }));
        }
    }
    let folder = folder_for(job, options);
    let files = match options.jar && !dex_files.is_empty() {
        true => temporary(&folder, |file| {
            jar_of(file, dex_files.iter().map(|(name, bytes)| (name, bytes)))
        })
        .map(|jar| vec![jar]),
        false => dex_files
            .iter()
            .map(|(_, bytes)| temporary(&folder, |file| file.write_all(bytes)))
            .collect(),
    };
    let files = files.map_err(|error| Error::of_writing(&folder, &error))?;
    Ok((!results.is_empty()).then(|| StagedArchive {
        folder,
        name: name::of_input(&job.path),
        results,
        files,
    }))
}

/// The members of each DEX entry of an archive, or of a loose file.
fn entries_of(input: &Input) -> Result<Vec<Result<Vec<Member>>>> {
    if input.kind() == FileKind::Dex {
        return Ok(vec![members_of(input.to_vec(), None)]);
    }
    let archive = Archive::parse(input)?;
    // The later members of a container are in the entry of its first.
    let entries = archive.dex_files().iter().filter(|entry| entry.offset() == 0);
    Ok(entries.map(|entry| members_of(archive.read(entry)?, Some(entry.checksum()))).collect())
}

fn members_of(bytes: Vec<u8>, checksum: Option<u32>) -> Result<Vec<Member>> {
    if !Dex::parse(&bytes)?.is_container_member() {
        return Ok(vec![Member { bytes, quality: Quality::Exact, checksum }]);
    }
    let extraction = Extraction::of_dex(&bytes)?;
    let member = |index: usize| {
        let (dex, checksum) =
            (extraction.restored(index)?, checksum.map(|it| it.wrapping_add(index as u32)));
        Ok(Member { bytes: dex.bytes().to_vec(), quality: dex.quality().clone(), checksum })
    };
    (0..extraction.dex_count()).map(member).collect()
}
