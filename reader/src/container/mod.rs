//! What is wrapped around ART's data, and how to tell: ELF, gzip, xz and ZIP.

mod archive;
pub(crate) mod compression;
pub(crate) mod elf;
mod kind;

pub use archive::{Archive, ArchiveDex};
pub use compression::Compression;
pub use kind::FileKind;
