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

/// `None` if `input` has no DEX. A container gives each of its members as a file of its own.
pub(super) fn stage(job: &Job, input: &Input, options: &Options) -> Result<Option<StagedArchive>> {
    let archive = (input.kind() != FileKind::Dex).then(|| Archive::parse(input)).transpose()?;
    let entries = archive.iter().flat_map(|archive| {
        archive
            .dex_files()
            .iter()
            .filter(|entry| entry.offset() == 0)
            .map(move |entry| (archive, entry))
    });
    let mut contents: Vec<Result<(Vec<u8>, Option<u32>)>> =
        Vec::from_iter(archive.is_none().then(|| Ok((input.to_vec(), None))));
    contents
        .extend(entries.map(|(archive, entry)| Ok((archive.read(entry)?, Some(entry.checksum())))));

    let (mut results, mut dex_files) = (Vec::new(), Vec::new());
    for members in
        contents.into_iter().map(|it| it.and_then(|(bytes, checksum)| members_of(bytes, checksum)))
    {
        for (bytes, quality, checksum) in
            members.map_err(|error| results.push(Err(error))).unwrap_or_default()
        {
            let (index, digest) = (dex_files.len(), digest_of(&bytes, options));
            results.push(Ok(DexFile {
                index,
                entry: Archive::entry_name(index),
                size: bytes.len(),
                quality,
                digest,
                checksum,
                ..DexFile::unnamed()
            }));
            dex_files.push((Archive::entry_name(index), bytes));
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

fn members_of(
    bytes: Vec<u8>,
    checksum: Option<u32>,
) -> Result<Vec<(Vec<u8>, Quality, Option<u32>)>> {
    if !Dex::parse(&bytes)?.is_container_member() {
        return Ok(vec![(bytes, Quality::Exact, checksum)]);
    }
    let extraction = Extraction::of_dex(&bytes)?;
    let member = |index: usize| {
        let dex = extraction.restored(index)?;
        Ok((
            dex.bytes().to_vec(),
            dex.quality().clone(),
            checksum.map(|it| it.wrapping_add(index as u32)),
        ))
    };
    (0..extraction.dex_count()).map(member).collect()
}
