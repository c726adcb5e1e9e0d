//! Whether the signature of an archive still fits, after entries were added.
//!
//! A JAR signature (APK Signature Scheme v1) is a chain: a certificate file signs a signature file
//! (`.SF`), which has digests of the manifest, which has a digest of each entry. This follows
//! Android's `StrictJarVerifier.java` for all links but the first, which stripping never touches.

use std::fmt;

use oattool_reader::Archive;

use super::directory::{Directory, Entry};
use super::manifest::Manifest;
use crate::error::{Error, ErrorKind, Result};

const MANIFEST: &str = "META-INF/MANIFEST.MF";
const CERTIFICATE_EXTENSIONS: [&[u8]; 3] = [b".RSA", b".DSA", b".EC"];
/// The most entries that a ZIP file can have take a quarter of this.
const MAX_MANIFEST_SIZE: u64 = 32 << 20;
/// Android's own limit.
const MAX_SIGNERS: usize = 10;

/// What has become of the signature of an archive.
///
/// It is judged by the digests. Who signed them is not checked.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Signature {
    /// The signed manifest lists just the archive's files, and each has the digest that it states.
    Whole,
    /// The archive must be signed anew.
    Broken(SignatureFault),
    /// It was not signed.
    Unsigned,
}

/// The first reason found why a signature does not fit. Displays as a clause.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SignatureFault {
    /// It has an APK Signing Block, whose signatures cover every byte of the file as it was.
    SigningBlock,
    /// Its signature file says that it had an APK Signing Block, which is gone.
    SigningBlockRemoved,
    /// The signature does not cover this entry.
    NotSigned(String),
    /// This entry is not the one that was signed.
    Differs(String),
    /// This entry was signed, and is not there.
    Missing(String),
}

impl fmt::Display for SignatureFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::SigningBlock => f.write_str("its APK Signing Block covers the file as it was"),
            Self::SigningBlockRemoved => f.write_str("its APK Signing Block was removed"),
            Self::NotSigned(name) => write!(f, "it was signed without {name}"),
            Self::Differs(name) => write!(f, "{name} is not the very one that was signed"),
            Self::Missing(name) => write!(f, "{name} was signed, and is missing"),
        }
    }
}

/// Judges an archive that has just been changed.
pub(super) fn judge(archive: &Directory<'_>) -> Result<Signature> {
    if archive.has_signing_block() {
        return Ok(Signature::Broken(SignatureFault::SigningBlock));
    }
    let signers: Vec<_> = archive.entries.iter().filter(|file| is_signer(archive, file)).collect();
    if signers.is_empty() {
        return Ok(Signature::Unsigned);
    }
    if signers.len() > MAX_SIGNERS {
        let problem = format_args!("it has more than the limit of {MAX_SIGNERS} signers");
        return Err(Error::new(ErrorKind::LimitExceeded, problem));
    }
    Ok(first_fault(archive, &signers)?.map_or(Signature::Whole, Signature::Broken))
}

pub(super) fn has_signer(archive: &Directory<'_>) -> bool {
    archive.entries.iter().any(|file| is_signer(archive, file))
}

/// How the DEX files that are to go into `archive` contradict those that its manifest has a digest of.
/// Each is given by its name, and by its bytes if those are known to be the compiled original's.
pub(super) fn contradiction(
    archive: &Directory<'_>,
    dex_files: &[(&str, Option<&[u8]>)],
) -> Option<String> {
    let text = read_text(archive, archive.find(MANIFEST.as_bytes())?).ok()?;
    let manifest = Manifest::parse(&text);
    let digest_of = |name: &str| manifest.entries.get(name.as_bytes())?.digest("-Digest");
    // One that was signed after it was stripped says nothing.
    digest_of(&Archive::entry_name(0))?;
    for &(name, bytes) in dex_files {
        match (digest_of(name), bytes) {
            (None, _) => return Some(format!("it was signed without a {name}")),
            (Some(digest), Some(bytes)) => {
                if !digest.fits(bytes) {
                    return Some(format!("it was signed with another {name}"));
                }
            }
            (Some(_), None) => {}
        }
    }
    let is_given = |name: &String| {
        archive.find(name.as_bytes()).is_some() || dex_files.iter().any(|dex| dex.0 == name)
    };
    let mut signed = (0..).map(Archive::entry_name).take_while(|name| digest_of(name).is_some());
    signed.find(|name| !is_given(name)).map(|name| format!("it was signed with a {name} too"))
}

/// Whether `entry` is a signature file with its certificate file.
fn is_signer(archive: &Directory<'_>, entry: &Entry<'_>) -> bool {
    let Some(stem) = entry.name.strip_suffix(b".SF") else {
        return false;
    };
    let is_there = |extension: &&[u8]| archive.find(&[stem, extension].concat()).is_some();
    stem.starts_with(b"META-INF/") && CERTIFICATE_EXTENSIONS.iter().any(is_there)
}

/// The cheap checks come first, so that only a signature that may be whole has every file unpacked.
fn first_fault(archive: &Directory<'_>, signers: &[&Entry<'_>]) -> Result<Option<SignatureFault>> {
    let Some(manifest_entry) = archive.find(MANIFEST.as_bytes()) else {
        return Ok(Some(SignatureFault::Missing(MANIFEST.to_owned())));
    };
    let text = read_text(archive, manifest_entry)?;
    let manifest = Manifest::parse(&text);
    for signer in signers {
        let stem = signer.name.strip_suffix(b".SF").unwrap_or_default();
        for certificate in
            CERTIFICATE_EXTENSIONS.iter().filter_map(|it| archive.find(&[stem, it].concat()))
        {
            // Each is a DER sequence.
            if !read_text(archive, certificate).is_ok_and(|bytes| bytes.starts_with(&[0x30])) {
                return Ok(Some(SignatureFault::Differs(certificate.shown_name())));
            }
        }
        let signed = read_text(archive, signer)?;
        if let Some(fault) = check_signer(archive, &Manifest::parse(&signed), &manifest, &text) {
            return Ok(Some(fault));
        }
    }
    if let Some(name) = manifest.entries.keys().find(|name| archive.find(name).is_none()) {
        return Ok(Some(SignatureFault::Missing(String::from_utf8_lossy(name).into_owned())));
    }
    // From the end, where the DEX files are: they are the likeliest to differ.
    for file in files_to_sign(archive).rev() {
        let section = manifest.entries.get(file.name);
        let Some(mut digest) = section.and_then(|section| section.digest("-Digest")) else {
            return Ok(Some(SignatureFault::NotSigned(file.shown_name())));
        };
        archive.stream(file, |piece| digest.update(piece))?;
        if !digest.matches() {
            return Ok(Some(SignatureFault::Differs(file.shown_name())));
        }
    }
    Ok(None)
}

/// Checks that the signature file `signed` vouches for what the manifest says of every file.
fn check_signer(
    archive: &Directory<'_>,
    signed: &Manifest<'_>,
    manifest: &Manifest<'_>,
    manifest_text: &[u8],
) -> Option<SignatureFault> {
    let changed_manifest = || Some(SignatureFault::Differs(MANIFEST.to_owned()));
    let main_digest = signed.main.digest("-Digest-Manifest-Main-Attributes");
    if main_digest.is_some_and(|digest| !digest.fits(manifest.main.0)) {
        return changed_manifest();
    }
    // If the digest of the whole manifest does not fit, those of its sections still may.
    let whole_digest = signed.main.digest("-Digest-Manifest");
    let is_intact = whole_digest.is_some_and(|digest| digest.fits(manifest_text));
    for file in files_to_sign(archive) {
        let (Some(in_signed), Some(in_manifest)) =
            (signed.entries.get(file.name), manifest.entries.get(file.name))
        else {
            return Some(SignatureFault::NotSigned(file.shown_name()));
        };
        if !is_intact && !in_signed.digest("-Digest").is_some_and(|it| it.fits(in_manifest.0)) {
            return changed_manifest();
        }
    }
    // This attribute keeps an attacker from falling back on the weaker scheme.
    signed.main.value("X-Android-APK-Signed").map(|_| SignatureFault::SigningBlockRemoved)
}

/// All entries but folders and the signature's own folder.
fn files_to_sign<'d, 'a>(
    archive: &'d Directory<'a>,
) -> impl DoubleEndedIterator<Item = &'d Entry<'a>> {
    let entries = archive.entries.iter();
    entries.filter(|entry| !entry.name.ends_with(b"/") && !entry.name.starts_with(b"META-INF/"))
}

fn read_text(archive: &Directory<'_>, entry: &Entry<'_>) -> Result<Vec<u8>> {
    if entry.size > MAX_MANIFEST_SIZE {
        let name = entry.shown_name();
        let problem = format_args!("{name} is larger than the limit of {MAX_MANIFEST_SIZE} bytes");
        return Err(Error::new(ErrorKind::LimitExceeded, problem));
    }
    archive.read(entry)
}
