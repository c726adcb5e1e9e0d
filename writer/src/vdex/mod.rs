//! VDEX files: taking one apart, and laying one out. Follows ART's `runtime/vdex_file.h`, and
//! `OatWriter::FinishVdexFile` in `dex2oat/linker/oat_writer.cc`.

pub(crate) mod dependencies;
mod emit;
pub(crate) mod listing;
pub(crate) mod parts;

pub(crate) use emit::{emit, with_checksums};
