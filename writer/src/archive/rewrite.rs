//! An archive with DEX files added, and the verdict on its signature.

use super::directory::Directory;
use super::packing::Packing;
use super::signature::{self, Signature};
use super::signing_block;
use super::splice::{NewDex, splice};
use crate::error::Result;

/// An APK or JAR that has been given its DEX files.
#[derive(Clone)]
pub struct Rewritten {
    bytes: Vec<u8>,
    signature: Signature,
}

impl Rewritten {
    /// The whole file.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// What has become of its signature.
    pub fn signature(&self) -> &Signature {
        &self.signature
    }

    /// Whether it has a JAR signature (scheme v1), whole or not.
    pub fn has_jar_signature(&self) -> bool {
        Directory::parse(&self.bytes).is_ok_and(|archive| signature::has_signer(&archive))
    }

    /// Whether its APK Signing Block has a verity digest, which also states the length of the file.
    pub fn has_verity_digest(&self) -> bool {
        let block =
            Directory::parse(&self.bytes).ok().and_then(|archive| signing_block::of(&archive));
        block.is_some_and(signing_block::has_verity_digest)
    }

    /// The same without its APK Signing Block. `None` if it has none, or no JAR signature to fall back on.
    pub fn without_signing_block(&self) -> Result<Option<Self>> {
        let mut archive = Directory::parse(&self.bytes)?;
        let Some(block) = signing_block::of(&archive).filter(|_| signature::has_signer(&archive))
        else {
            return Ok(None);
        };
        archive.trailer.end -= block.len();
        let bytes = splice(&archive, &[], Packing::Stored)?;
        Ok(Some(Self { signature: signature::judge(&Directory::parse(&bytes)?)?, bytes }))
    }
}

impl std::fmt::Debug for Rewritten {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Rewritten({} bytes, {:?})", self.bytes.len(), self.signature)
    }
}

/// Adds `dex_files` after the last entry of an APK or JAR.
///
/// The other entries keep their bytes, order and compression, and an APK Signing Block stays. A
/// stored entry that is not aligned as `zipalign -p 4` wants it is moved to where it is. The same
/// input gives the same bytes.
///
/// Fails if the archive is damaged or ZIP64, has duplicate or hostile entry names, is past
/// [`MAX_FILE_SIZE`](oattool_reader::MAX_FILE_SIZE) packed or unpacked, or has one of the new names.
pub fn add_dex(archive: &[u8], dex_files: &[NewDex<'_>], packing: Packing) -> Result<Rewritten> {
    let bytes = splice(&Directory::parse(archive)?, dex_files, packing)?;
    let signature = signature::judge(&Directory::parse(&bytes)?)?;
    Ok(Rewritten { bytes, signature })
}
