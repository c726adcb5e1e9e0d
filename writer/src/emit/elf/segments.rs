//! The program headers. Follows `ElfBuilder::MakeProgramHeaders`.

use object::elf;
use object::write::elf::ProgramHeader;

use super::plan::Plan;
use super::sections::Planned;
use super::style::Role;
use crate::blueprint::wrapper::MIPS_FLAGS;
use crate::error::{Result, bail};

const PT_MIPS_ABIFLAGS: elf::ProgramType = elf::ProgramType(0x7000_0003);

/// The program headers of the planned file. Fails if there is no room for so many.
pub(super) fn of(plan: &Plan<'_>) -> Result<Vec<ProgramHeader>> {
    let (encoder, wrapper) = (plan.encoder, &plan.blueprint.wrapper);
    let mut segments = vec![
        read_only(elf::PT_PHDR, encoder.file_header_size(), 0, encoder.address_size()),
        read_only(elf::PT_LOAD, 0, plan.headers_end, wrapper.page_size as u64),
    ];
    add_sections(plan, &mut segments);
    if segments.len() as u64 > plan.style.segment_slots {
        bail!(NoRoom, "this version's ELF header has no room for so many segments");
    }

    // The first segment is this very table.
    let table_size = segments.len() as u64 * encoder.program_header_size();
    (segments[0].p_filesz, segments[0].p_memsz) = (table_size, table_size);
    for segment in &mut segments {
        segment.p_vaddr = segment.p_vaddr.wrapping_add(wrapper.base_address);
        segment.p_paddr = segment.p_vaddr;
    }
    Ok(segments)
}

fn add_sections(plan: &Plan<'_>, segments: &mut Vec<ProgramHeader>) {
    let mut after_loads = Vec::new();
    for section in &plan.sections {
        let is_kept_empty = section.role == Role::Text && plan.style.keeps_empty_text;
        if section.header.sh_addr == 0 || section.header.sh_size == 0 && !is_kept_empty {
            continue;
        }
        let load = load_of(section);
        match segments.last_mut() {
            Some(last) if can_join(last, &load) => {
                last.p_filesz = load.p_offset + load.p_filesz - last.p_offset;
                last.p_memsz = last.p_filesz;
            }
            _ => segments.push(load.clone()),
        }
        match special_type(section) {
            Some(p_type) if plan.style.lists_loads_first => {
                after_loads.push(ProgramHeader { p_type, ..load });
            }
            Some(p_type) => segments.push(ProgramHeader { p_type, ..load }),
            None => {}
        }
    }
    segments.append(&mut after_loads);
}

/// A segment whose address is its offset.
fn read_only(p_type: elf::ProgramType, offset: u64, size: u64, alignment: u64) -> ProgramHeader {
    ProgramHeader {
        p_type,
        p_flags: elf::PF_R,
        p_offset: offset,
        p_vaddr: offset,
        p_paddr: 0,
        p_filesz: size,
        p_memsz: size,
        p_align: alignment,
    }
}

/// A segment that loads nothing but `section`.
fn load_of(section: &Planned<'_>) -> ProgramHeader {
    let header = &section.header;
    ProgramHeader {
        p_flags: section.access,
        p_vaddr: header.sh_addr,
        p_filesz: if header.sh_type == elf::SHT_NOBITS { 0 } else { header.sh_size },
        ..read_only(elf::PT_LOAD, header.sh_offset, header.sh_size, header.sh_addralign)
    }
}

/// Neighbours with the same rights share a segment, unless one is not in the file, as .bss is not.
fn can_join(first: &ProgramHeader, second: &ProgramHeader) -> bool {
    let is_in_file = |load: &ProgramHeader| load.p_filesz == load.p_memsz;
    first.p_type == elf::PT_LOAD
        && first.p_flags == second.p_flags
        && first.p_offset <= second.p_offset
        && is_in_file(first)
        && is_in_file(second)
}

/// The type of the second segment by which a loader finds this section, if it has one.
fn special_type(section: &Planned<'_>) -> Option<elf::ProgramType> {
    match section.role {
        Role::BuildId => Some(elf::PT_NOTE),
        Role::Dynamic => Some(elf::PT_DYNAMIC),
        _ if section.name == b".eh_frame_hdr" => Some(elf::PT_GNU_EH_FRAME),
        _ if section.name == MIPS_FLAGS.as_bytes() => Some(PT_MIPS_ABIFLAGS),
        _ => None,
    }
}
