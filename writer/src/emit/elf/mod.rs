//! The ELF wrapper: its sections, segments and symbols. Follows ART's `libelffile/elf/elf_builder.h`,
//! and for Android 5 `compiler/elf_writer_quick.cc`.

mod debug;
mod dynamic;
mod file;
mod plan;
mod symbols;

pub(super) use file::{emit, rodata_offset};
