//! The file header, the program headers, and the section headers with their names.

use oattool_reader::internal::isa_facts;
use object::elf;
use object::write::elf::{FileHeader, FileHeaderLayout, SectionHeader};

use super::dynamic::unwritable;
use super::plan::Plan;
use super::sections::Planned;
use super::segments;
use super::style::Role;
use crate::error::Result;

pub(super) struct Headers {
    /// The file header with the program headers.
    pub(super) front: Vec<u8>,
    /// The contents of .shstrtab.
    pub(super) names: Vec<u8>,
    pub(super) section_table: Vec<u8>,
}

pub(super) fn emit(plan: &Plan<'_>) -> Result<Headers> {
    let encoder = plan.encoder;
    let segments = segments::of(plan)?;
    let layout = FileHeaderLayout {
        e_phoff: encoder.file_header_size(),
        segment_num: segments.len() as u32,
        e_shoff: plan.section_table,
        section_num: plan.sections.len() as u32 + 1,
        shstrtab_index: plan.index(Role::Names).unwrap_or_default(),
    };
    let mut front = Vec::new();
    encoder.file_header(&mut front, &file_header(plan), &layout).map_err(unwritable)?;
    for segment in &segments {
        encoder.program_header(&mut front, segment);
    }

    let (names, name_offsets) = section_names(plan);
    let mut section_table = Vec::new();
    encoder.null_section_header(&mut section_table, &layout);
    for (section, name_at) in plan.sections.iter().zip(name_offsets) {
        encoder.section_header(&mut section_table, &section_header(plan, section, name_at));
    }
    Ok(Headers { front, names, section_table })
}

fn file_header(plan: &Plan<'_>) -> FileHeader {
    FileHeader {
        os_abi: elf::ELFOSABI_LINUX,
        abi_version: 0,
        e_type: elf::ET_DYN,
        e_machine: elf::Machine(isa_facts(plan.blueprint.isa).machine),
        e_entry: 0,
        e_flags: elf::FileFlags(plan.blueprint.wrapper.flags),
    }
}

/// .shstrtab, and where each section's name starts in it.
fn section_names(plan: &Plan<'_>) -> (Vec<u8>, Vec<u32>) {
    let mut order: Vec<usize> = (0..plan.sections.len()).collect();
    if plan.style.has_first_headers {
        order.sort_by_key(|&index| plan.sections[index].role != Role::Dynamic);
    }
    let (mut names, mut offsets) = (vec![0], vec![0; order.len()]);
    for index in order {
        offsets[index] = names.len() as u32;
        names.extend(plan.sections[index].name.iter().chain(&[0]));
    }
    (names, offsets)
}

fn section_header(plan: &Plan<'_>, section: &Planned<'_>, name_at: u32) -> SectionHeader {
    let linked = plan.sections.iter().position(|other| Some(other.name) == section.link);
    let mut header = section.header.clone();
    header.sh_name = name_at;
    header.sh_link = linked.map_or(0, |position| 1 + position as u32);
    if section.role == Role::Names && plan.style.has_first_headers {
        header.sh_addr = header.sh_offset;
    }
    if header.sh_addr != 0 {
        header.sh_addr = header.sh_addr.wrapping_add(plan.blueprint.wrapper.base_address);
    }
    header
}
