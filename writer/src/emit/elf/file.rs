//! Putting the planned sections and their headers together.

use std::borrow::Cow;
use std::mem::take;
use std::ops::Range;

use oattool_reader::FileOffset;
use object::elf;

use super::plan::Plan;
use super::style::Role;
use super::symbols::Sizes;
use super::{debug, dynamic, headers};
use crate::blueprint::Blueprint;
use crate::blueprint::wrapper::{BUILD_ID_NOTE_SIZE, NOTE_HEADER_SIZE, Section};
use crate::contents::{Contents, Put};
use crate::error::Result;
use crate::warning::Warnings;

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
    warnings: &mut Warnings,
) -> Result<File<'m>> {
    let wrapper = &blueprint.wrapper;
    let sizes = Sizes { rodata: rodata.size(), text: text.size(), dex: dex_size };
    let others = other_sections(blueprint, sizes, warnings);
    let plan = Plan::new(blueprint, &others, sizes);
    let mut headers = headers::emit(&plan)?;
    let mut dynamic = dynamic::emit(&plan)?;

    let mut contents = Contents::of(headers.front);
    for section in &plan.sections {
        if section.header.sh_type == elf::SHT_NOBITS {
            continue;
        }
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
                contents.push(others[index].data.clone());
                contents.push(others[index].slack.clone());
            }
            Role::Names => contents.push(take(&mut headers.names)),
            Role::Bss | Role::Dex => {}
        }
    }
    contents.push(&*wrapper.names_slack);
    contents.pad_to(plan.section_table as usize);
    contents.push(headers.section_table);
    contents.push(&*wrapper.trailer);

    Ok(File {
        contents,
        rel_ro: plan.range(Role::RelRo).unwrap_or_default(),
        build_id_at: plan.range(Role::BuildId).map(|note| note.start + NOTE_HEADER_SIZE),
    })
}

/// The wrapper's own sections. If the code has moved, those for debuggers have followed it.
fn other_sections<'m>(
    blueprint: &'m Blueprint<'m>,
    sizes: Sizes,
    warnings: &mut Warnings,
) -> Vec<Section<'m>> {
    let wrapper = &blueprint.wrapper;
    let new = Plan::new(blueprint, &wrapper.sections, sizes).addresses();
    match wrapper.debug_addresses {
        Some(old) if old != new && wrapper.has_debug_sections() => {
            debug::follow(wrapper, old, new, warnings)
        }
        _ => wrapper.sections.iter().map(borrowed).collect(),
    }
}

/// The same section, without a copy of its contents.
fn borrowed<'m>(section: &'m Section<'_>) -> Section<'m> {
    Section {
        name: Cow::Borrowed(&section.name),
        link: section.link.as_deref().map(Cow::Borrowed),
        data: Cow::Borrowed(&section.data),
        slack: Cow::Borrowed(&section.slack),
        ..*section
    }
}

fn empty_build_id_note() -> Vec<u8> {
    const OWNER: &[u8] = b"GNU\0";
    let mut note = Vec::new();
    note.put_usize(OWNER.len());
    note.put_usize(BUILD_ID_NOTE_SIZE - NOTE_HEADER_SIZE);
    note.put_u32(elf::NT_GNU_BUILD_ID.0);
    note.extend_from_slice(OWNER);
    note.resize(BUILD_ID_NOTE_SIZE, 0);
    note
}
