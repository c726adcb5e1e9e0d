//! The ELF wrapper: its sections, segments and symbols. Follows ART's `libelffile/elf/elf_builder.h`,
//! and up to Android 5 `compiler/elf_writer_quick.cc`.

// The layers, lowest first.
mod style;

mod symbols;

mod sections;

mod plan;

mod segments;

mod dynamic;

mod headers;

mod debug;

mod file;

pub(super) use file::{emit, rodata_offset};
