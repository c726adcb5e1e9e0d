//! Writing the planned sections and their headers.

use std::borrow::Cow;
use std::mem::take;
use std::ops::Range;

use oattool_reader::FileOffset;
use oattool_reader::internal::isa_facts;
use oattool_reader::internal::layout::ElfShape;
use object::elf;
use object::write::elf::{FileHeader, FileHeaderLayout};

use super::plan::{BUILD_ID_NOTE_SIZE, Plan};
use super::symbols::{Role, Sizes};
use super::{debug, dynamic};
use crate::blueprint::Blueprint;
use crate::contents::{Contents, Put};
use crate::error::{Error, ErrorKind, Result};

/// A whole file, but for its checksum and build ID.
pub(crate) struct File<'m> {
    pub(crate) contents: Contents<'m>,
    pub(crate) rel_ro: Range<FileOffset>,
    pub(crate) build_id_at: Option<FileOffset>,
}

/// The file offset of `oatdata`, which does not depend on what follows it.
pub(crate) fn rodata_offset(blueprint: &Blueprint<'_>) -> FileOffset {
    let plan = Plan::new(blueprint, &[], Sizes::default());
    plan.range(Role::Rodata).unwrap_or_default().start
}

/// Wraps `rodata` and `text`, with room for a VDEX of `dex_size` bytes.
pub(crate) fn emit<'m>(
    blueprint: &'m Blueprint<'m>,
    mut rodata: Contents<'m>,
    mut text: Contents<'m>,
    dex_size: usize,
    warnings: &mut Vec<String>,
) -> Result<File<'m>> {
    let wrapper = &blueprint.wrapper;
    let sizes = Sizes { rodata: rodata.size(), text: text.size(), dex: dex_size };
    let mut plan = Plan::new(blueprint, &wrapper.sections, sizes);
    let moved = wrapper
        .debug_addresses
        .filter(|&old| old != plan.addresses() && wrapper.has_debug_sections());
    let shifted = moved.map(|old| debug::follow(wrapper, old, plan.addresses(), warnings));
    if let Some(sections) = &shifted {
        plan = Plan::new(blueprint, sections, sizes);
    }
    let other_blobs = |index: usize| match &shifted {
        Some(sections) => [sections[index].data.clone(), sections[index].slack.clone()],
        None => [&wrapper.sections[index].data, &wrapper.sections[index].slack]
            .map(|blob| Cow::Borrowed(&**blob)),
    };

    let (headers, mut names, section_table) = headers(&plan)?;
    let mut dynamic = dynamic::emit(&plan)?;
    let mut contents = Contents::of(headers);
    for section in plan.sections.iter().filter(|section| section.header.sh_type != elf::SHT_NOBITS)
    {
        contents.pad_to(section.header.sh_offset as usize);
        match section.role {
            Role::BuildId => contents.push(empty_build_id_note()),
            Role::Rodata => contents.append(take(&mut rodata)),
            Role::Text => contents.append(take(&mut text)),
            Role::RelRo => contents.push(wrapper.rel_ro.as_deref().unwrap_or_default()),
            Role::Dynstr => contents.push(take(&mut dynamic.dynstr)),
            Role::Dynsym => contents.push(take(&mut dynamic.dynsym)),
            Role::Hash => contents.push(take(&mut dynamic.hash)),
            Role::Dynamic => contents.push(take(&mut dynamic.dynamic)),
            Role::Other(index) => {
                other_blobs(index).into_iter().for_each(|blob| contents.push(blob))
            }
            Role::Names => contents.push(take(&mut names)),
            Role::Bss | Role::Dex => {}
        }
    }
    contents.push(&*wrapper.names_slack);
    contents.pad_to(plan.section_table as usize);
    contents.push(section_table);
    contents.push(&*wrapper.trailer);

    Ok(File {
        contents,
        rel_ro: plan.range(Role::RelRo).unwrap_or_default(),
        build_id_at: plan.range(Role::BuildId).map(|note| note.start + (BUILD_ID_NOTE_SIZE - 20)),
    })
}

/// The file header with the program headers, the section names, and the section headers.
fn headers(plan: &Plan<'_>) -> Result<(Vec<u8>, Vec<u8>, Vec<u8>)> {
    let (blueprint, encoder) = (plan.blueprint, plan.encoder);
    let segments = plan.segments().ok_or_else(|| {
        Error::new(ErrorKind::NoRoom, "this version's ELF header has no room for so many segments")
    })?;
    let header = FileHeader {
        os_abi: elf::ELFOSABI_LINUX,
        abi_version: 0,
        e_type: elf::ET_DYN,
        e_machine: elf::Machine(isa_facts(blueprint.isa).machine),
        e_entry: 0,
        e_flags: elf::FileFlags(blueprint.wrapper.flags),
    };
    let layout = FileHeaderLayout {
        e_phoff: encoder.file_header_size(),
        segment_num: segments.len() as u32,
        e_shoff: plan.section_table,
        section_num: plan.sections.len() as u32 + 1,
        shstrtab_index: plan.sections.len() as u32,
    };
    let (mut front, mut names, mut table) = (Vec::new(), vec![0], Vec::new());
    encoder.file_header(&mut front, &header, &layout).map_err(|error| {
        Error::new(ErrorKind::Unsupported, format_args!("ELF wrapper: {error}"))
    })?;
    segments.iter().for_each(|segment| encoder.program_header(&mut front, segment));

    let is_first_fixed = plan.shape() == ElfShape::FirstFixed;
    if is_first_fixed {
        names.extend(b".dynamic\0");
    }
    encoder.null_section_header(&mut table, &layout);
    for section in &plan.sections {
        let mut header = section.header.clone();
        if is_first_fixed && section.role == Role::Names {
            header.sh_addr = header.sh_offset;
        }
        header.sh_name =
            if is_first_fixed && section.role == Role::Dynamic { 1 } else { names.len() as u32 };
        header.sh_link = plan
            .sections
            .iter()
            .position(|other| Some(other.name) == section.link)
            .map_or(0, |index| index as u32 + 1);
        if header.sh_addr != 0 {
            header.sh_addr = header.sh_addr.wrapping_add(blueprint.wrapper.base_address);
        }
        encoder.section_header(&mut table, &header);
        if !(is_first_fixed && section.role == Role::Dynamic) {
            names.extend(section.name.iter().chain(&[0]));
        }
    }
    Ok((front, names, table))
}

fn empty_build_id_note() -> Vec<u8> {
    let mut note = Vec::new();
    [4, 20, elf::NT_GNU_BUILD_ID.0].into_iter().for_each(|word| note.put_u32(word));
    note.extend_from_slice(b"GNU\0");
    note.resize(BUILD_ID_NOTE_SIZE, 0);
    note
}
