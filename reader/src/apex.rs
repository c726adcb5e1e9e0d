//! APEX packages, in which Android 10 and later keep ART's own JARs and other updatable parts.
//!
//! An `.apex` is a ZIP file around a file system image. A `.capex` is another ZIP file around that.

use std::io::{Cursor, Read};
use std::sync::Arc;

use ext4_view::{Ext4, Ext4Error, Ext4Read};
use zip::ZipArchive;
use zip::result::ZipError;

use crate::base::cursor::word;
use crate::base::error::bail;
use crate::base::{Error, ErrorKind, MAX_FILE_SIZE, Result};
use crate::container::compression::read_at_most;

const PAYLOAD: &str = "apex_payload.img";
const ORIGINAL: &str = "original_apex";
/// Both kinds of file system start their superblock here.
const SUPERBLOCK: usize = 1024;
const EROFS_MAGIC: [u8; 4] = 0xe0f5_e1e2_u32.to_le_bytes();

/// The files in an APEX package.
#[derive(Clone)]
pub struct Apex {
    payload: Payload,
}

/// The file system image.
#[derive(Clone)]
struct Payload(Arc<Vec<u8>>);

impl Apex {
    /// Unpacks an `.apex`, a `.capex`, or the `apex_payload.img` out of one.
    ///
    /// Only an ext4 payload can be read. One in EROFS gives [`ErrorKind::Unsupported`].
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let payload = if !bytes.starts_with(b"PK") {
            read_at_most(bytes, MAX_FILE_SIZE)?
        } else if let Some(original) = unzip(bytes, ORIGINAL)? {
            unzip(&original, PAYLOAD)?.unwrap_or_default()
        } else {
            unzip(bytes, PAYLOAD)?.unwrap_or_default()
        };
        if payload.is_empty() {
            bail!(WrongFormat, "not an APEX: it has no {PAYLOAD}");
        }
        if payload.get(SUPERBLOCK..).is_some_and(|block| block.starts_with(&EROFS_MAGIC)) {
            bail!(
                Unsupported,
                "its payload is an EROFS image, which `fsck.erofs --extract` unpacks"
            );
        }
        if stated_size(&payload).is_none_or(|size| size > payload.len() as u64) {
            bail!(Truncated, "its payload is no ext4 image, or is cut short");
        }
        let apex = Self { payload: Payload(Arc::new(payload)) };
        apex.file_system()?;
        Ok(apex)
    }

    /// The file at `path` within the package, such as `/javalib/core-oj.jar`.
    pub fn read(&self, path: &str) -> Result<Vec<u8>> {
        let file = self.file_system()?.open(path).map_err(|error| match error {
            Ext4Error::NotFound => {
                Error::new(ErrorKind::NotFound, format_args!("it has no {path}"))
            }
            error => damaged(error),
        })?;
        // Holes take no room in an image, so a file could state any size.
        let limit = self.payload.0.len();
        read_at_most(FileReader(file), limit).map_err(|error| error.within(path))
    }

    fn file_system(&self) -> Result<Ext4> {
        Ext4::load(Box::new(self.payload.clone())).map_err(damaged)
    }
}

impl std::fmt::Debug for Apex {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Apex({} bytes)", self.payload.0.len())
    }
}

/// The size that an ext4 superblock gives its file system. `ext4-view` allocates by it unchecked.
fn stated_size(image: &[u8]) -> Option<u64> {
    const BLOCK_COUNT_LOW: usize = 0x4;
    const BLOCK_COUNT_HIGH: usize = 0x150;
    const LOG_KIB_PER_BLOCK: usize = 0x18;
    let field = |at: usize| word(image, SUPERBLOCK + at);
    let blocks = u64::from(field(BLOCK_COUNT_HIGH)?) << 32 | u64::from(field(BLOCK_COUNT_LOW)?);
    blocks.checked_mul(1024)?.checked_mul(2u64.checked_pow(field(LOG_KIB_PER_BLOCK)?)?)
}

/// The entry of this name, if there is one.
fn unzip(bytes: &[u8], name: &str) -> Result<Option<Vec<u8>>> {
    let broken =
        |error: ZipError| Error::new(ErrorKind::Damaged, format_args!("not an APEX: {error}"));
    match ZipArchive::new(Cursor::new(bytes)).map_err(broken)?.by_name(name) {
        Ok(entry) => {
            read_at_most(entry, MAX_FILE_SIZE).map(Some).map_err(|error| error.within(name))
        }
        Err(ZipError::FileNotFound) => Ok(None),
        Err(error) => Err(broken(error)),
    }
}

fn damaged(error: Ext4Error) -> Error {
    Error::new(ErrorKind::Damaged, format_args!("its payload cannot be read as ext4: {error}"))
}

impl Ext4Read for Payload {
    fn read(
        &mut self,
        start: u64,
        into: &mut [u8],
    ) -> std::result::Result<(), Box<dyn std::error::Error + Send + Sync>> {
        let rest = self.0.get(usize::try_from(start)?..);
        into.copy_from_slice(
            rest.and_then(|rest| rest.get(..into.len())).ok_or("it is cut short")?,
        );
        Ok(())
    }
}

struct FileReader(ext4_view::File);

impl Read for FileReader {
    fn read(&mut self, into: &mut [u8]) -> std::io::Result<usize> {
        self.0.read_bytes(into).map_err(|error| std::io::Error::other(error.to_string()))
    }
}
