//! The first pass: reading each section from end to end, and checking each item by itself.
//!
//! This leaves no byte up to the end of the last section unaccounted for, so it notices bytes that
//! were zeroed or moved even where no offset leads to them.

use super::text;
use crate::base::cursor::Cursor;
use crate::base::error::{Result, require};
use crate::base::header::{self, NO_INDEX};
use crate::base::opcode::Reference;
use crate::classes::class::Members;
use crate::classes::code::CodeItem;
use crate::items::annotations::{Directory, read_offsets};
use crate::items::debug::{Event, LineProgram};
use crate::items::file::{Dex, read_string};
use crate::items::ids::type_ids;
use crate::items::section::{MapEntry, Section};
use crate::items::tries::{Tries, read_handler};
use crate::items::value::{Kind, Value};

/// Registers and handlers are numbered by 16 bits.
const SHORT_LIMIT: u32 = 1 << 16;
/// A call passes this many registers one by one, so it can repeat them.
const MAX_LISTED_ARGUMENTS: u16 = 5;
/// An annotation is kept for the build, for the run time, or for the system.
const LAST_VISIBILITY: u8 = 2;

/// Where the items of each data section start.
pub(super) struct Starts {
    by_section: [Vec<u32>; Section::COUNT],
    /// A bit for each byte of the file.
    bits: Vec<u64>,
}

impl Starts {
    fn add(&mut self, section: Section, offset: u32) {
        self.by_section[section as usize].push(offset);
        self.bits[offset as usize / 64] |= 1 << (offset % 64);
    }

    pub(super) fn of(&self, section: Section) -> &[u32] {
        &self.by_section[section as usize]
    }

    /// Checks that `offset` leads to the start of an item of `section`.
    #[inline]
    pub(super) fn require(&self, section: Section, offset: u32) -> Result<()> {
        let starts = self.of(section);
        let is_within = starts.first() <= Some(&offset) && Some(&offset) <= starts.last();
        let is_start = is_within && self.bits[offset as usize / 64] >> (offset % 64) & 1 != 0;
        require(is_start, section.name(), offset as usize, "an offset leads here, but none starts")
    }

    /// The same, where offset 0 means that there is none.
    pub(super) fn require_optional(&self, section: Section, offset: u32) -> Result<()> {
        if offset == 0 { Ok(()) } else { self.require(section, offset) }
    }
}

pub(super) fn check_sections(dex: &Dex<'_>, sections: &[(Section, MapEntry)]) -> Result<Starts> {
    let mut starts =
        Starts { by_section: Default::default(), bits: vec![0; dex.bytes().len() / 64 + 1] };
    let data_start = dex.field(header::DATA_OFFSET) as usize;
    let data_end = data_start.saturating_add(dex.field(header::DATA_SIZE) as usize);
    let mut end = 0;
    for &(section, entry) in sections {
        let start = entry.offset as usize;
        require(end <= start, section.name(), start, "the section before it runs into it")?;
        check_padding(dex, section, end, start)?;
        let mut whole = dex.item(entry.offset, section.name());
        end = match (section, section.entry_size()) {
            (Section::Header, _) => header::STANDARD_SIZE,
            (Section::MapList, _) => start + 4 + sections.len() * MapEntry::SIZE,
            (_, Some(size)) => start + whole.array(entry.count, size)?.len(),
            (_, None) => {
                let end = check_items(dex, section, entry, &mut starts)?;
                let is_inside = data_start <= start && end <= data_end;
                require(is_inside, section.name(), start, "lies outside the data")?;
                end
            }
        };
    }
    Ok(starts)
}

#[inline]
fn check_padding(dex: &Dex<'_>, next: Section, start: usize, end: usize) -> Result<()> {
    let padding = dex.item(start as u32, next.name()).bytes(end - start)?;
    let is_zero = padding.iter().all(|&byte| byte == 0);
    require(is_zero, next.name(), start, "the padding before it is not zero")
}

/// Gives the end of the section.
fn check_items(
    dex: &Dex<'_>,
    section: Section,
    entry: MapEntry,
    starts: &mut Starts,
) -> Result<usize> {
    let mut end = entry.offset as usize;
    for _ in 0..entry.count {
        let start = end.next_multiple_of(section.alignment());
        check_padding(dex, section, end, start)?;
        starts.add(section, start as u32);
        end = check_item(dex, section, start as u32)?;
    }
    Ok(end)
}

/// Gives the end of the item.
fn check_item(dex: &Dex<'_>, section: Section, offset: u32) -> Result<usize> {
    let mut item = dex.item(offset, section.name());
    match section {
        Section::Code => return check_code(dex, offset),
        Section::DebugInfo => return check_debug_info(dex, offset),
        Section::Strings => {
            let stated = { item }.uleb()? as usize;
            let is_valid = text::checked_length(read_string(&mut item)?) == Some(stated);
            require(is_valid, section.name(), offset as usize, "is not MUTF-8 of its length")?;
        }
        Section::TypeLists => {
            let count = item.u32()?;
            for id in type_ids(item.array(count, 2)?) {
                check_id(dex, &item, Reference::Type, id)?;
            }
        }
        Section::ClassData => {
            let mut members = Members::read(dex, offset)?;
            while members.next()?.is_some() {}
            item = members.cursor;
        }
        Section::EncodedArrays => check_array(dex, &mut item, 0)?,
        Section::Annotations => {
            if item.u8()? > LAST_VISIBILITY {
                return Err(item.error("has an unknown visibility"));
            }
            check_annotation(dex, &mut item, 0)?;
        }
        Section::AnnotationDirectories => drop(Directory::read(&mut item)?),
        Section::HiddenApi => {
            // Its size counts itself.
            let size = item.u32()?;
            item.array(size.saturating_sub(4), 1)?;
        }
        _ => drop(read_offsets(&mut item)?),
    }
    Ok(item.position())
}

#[inline]
fn check_id(dex: &Dex<'_>, item: &Cursor<'_>, table: Reference, id: u32) -> Result<()> {
    match id < dex.id_count(table)? {
        true => Ok(()),
        false => Err(item.error(format_args!("id {id} is out of range"))),
    }
}

/// The instructions are not looked at. ART leaves them to its method verifier.
fn check_code(dex: &Dex<'_>, offset: u32) -> Result<usize> {
    let code = CodeItem::read(dex.data, offset, false)?;
    let fit = code.ins <= code.registers && code.outs <= code.registers.max(MAX_LISTED_ARGUMENTS);
    require(fit, Section::Code.name(), offset as usize, "has more arguments than registers")?;
    let instructions = code.instructions();
    let Some(tries) = code.read_tries(dex.data)? else { return Ok(instructions.end) };
    check_padding(dex, Section::Code, instructions.end, code.tries_offset())?;
    check_tries(dex, tries, (instructions.len() / 2) as u32)
}

/// Checks the try blocks of a method that is `units` long.
fn check_tries(dex: &Dex<'_>, tries: Tries<'_>, units: u32) -> Result<usize> {
    let mut item = tries.handlers;
    let count = item.uleb()?;
    if count == 0 || count >= SHORT_LIMIT {
        return Err(item.error("the number of handlers is out of range"));
    }
    let (mut handlers, mut is_valid) = (Vec::new(), true);
    for _ in 0..count {
        handlers.push(item.position() - tries.handlers.position());
        read_handler(&mut item, |catch| {
            is_valid &= catch.address < units;
            is_valid &= catch.type_id.is_none_or(|id| id < dex.type_id_count());
        })?;
    }
    let mut previous_end = 0;
    for block in tries.blocks() {
        is_valid &= previous_end <= block.start && block.start < units && block.end <= units;
        is_valid &= handlers.binary_search(&block.handler).is_ok();
        previous_end = block.end;
    }
    match is_valid {
        true => Ok(item.position()),
        false => Err(tries.handlers.error("a block or a handler is out of order or out of range")),
    }
}

fn check_debug_info(dex: &Dex<'_>, offset: u32) -> Result<usize> {
    let (strings, types) = (dex.string_id_count(), dex.type_id_count());
    let is_string = |id| id == NO_INDEX || id < strings;
    let mut program = LineProgram::read(dex, offset)?;
    let mut is_valid = program.parameter_count <= SHORT_LIMIT;
    for _ in 0..program.parameter_count {
        is_valid &= is_string(program.next_parameter_name()?);
    }
    while let Some(event) = program.next_event()? {
        is_valid &= match event {
            Event::StartLocal(local) => {
                local.register < SHORT_LIMIT
                    && is_string(local.name)
                    && is_string(local.signature)
                    && (local.kind == NO_INDEX || local.kind < types)
            }
            Event::EndLocal { register } | Event::RestartLocal { register } => {
                register < SHORT_LIMIT
            }
            Event::SourceFile { name } => is_string(name),
            Event::Line(_) | Event::PrologueEnd | Event::EpilogueBegin => true,
        };
    }
    require(is_valid, Section::DebugInfo.name(), offset as usize, "a number is out of range")?;
    Ok(program.offset())
}

fn check_array(dex: &Dex<'_>, item: &mut Cursor<'_>, depth: u32) -> Result<()> {
    for _ in 0..item.uleb()? {
        check_value(dex, item, depth)?;
    }
    Ok(())
}

fn check_annotation(dex: &Dex<'_>, item: &mut Cursor<'_>, depth: u32) -> Result<()> {
    let kind = item.uleb()?;
    check_id(dex, item, Reference::Type, kind)?;
    let mut previous = None;
    for _ in 0..item.uleb()? {
        let name = item.uleb()?;
        check_id(dex, item, Reference::String, name)?;
        if previous.replace(name) >= Some(name) {
            return Err(item.error("its elements are out of order"));
        }
        check_value(dex, item, depth)?;
    }
    Ok(())
}

fn check_value(dex: &Dex<'_>, item: &mut Cursor<'_>, depth: u32) -> Result<()> {
    let value = Value::read(item, depth)?;
    let largest_argument = match value.kind {
        Kind::Primitive(b'B') | Kind::Array | Kind::Annotation | Kind::Null => 0,
        Kind::Primitive(b'S' | b'C' | b'Z') => 1,
        Kind::Primitive(b'J' | b'D') => 7,
        Kind::Primitive(_) | Kind::Id(_) | Kind::Enum => 3,
    };
    if value.argument > largest_argument {
        return Err(item.error("a value is too long for its kind"));
    }
    match (value.kind, value.id()) {
        (_, Some((table, id))) => check_id(dex, item, table, id),
        (Kind::Array, _) => check_array(dex, item, depth + 1),
        (Kind::Annotation, _) => check_annotation(dex, item, depth + 1),
        _ => Ok(()),
    }
}
