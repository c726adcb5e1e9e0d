//! Checking every class once, and finding where the last one ends.

use oattool_dex::Dex;

use super::pieces::Pieces;
use crate::base::limits::MAX_METHODS_PER_CLASS;
use crate::base::{OatOffset, Result};
use crate::code::tables::CodeSpace;
use crate::format::layout::Part;
use crate::oat::classes::ClassTable;
use crate::oat::walk::ClassRanges;
use crate::tables::record::Stored;
use crate::tables::{Class, ClassId, ClassKind, Entry, Record};

/// What comes before the entries of a class that has no type.
const STATUS_SIZE: usize = 4;

/// Checks every class with its code offsets, and gives the end of the last.
pub(super) fn check<'a>(
    space: &CodeSpace<'a>,
    records: &[Record<'a>],
    pieces: &mut Pieces<'a>,
) -> Result<OatOffset> {
    let (layout, rodata) = (space.layout, space.rodata());
    let mut table = ClassTable { layout, rodata, records, end: rodata.end() };
    let (Some((_, first)), Some(last_id)) = (ClassRanges::of(table).next(), last_class(records))
    else {
        return Ok(OatOffset::default());
    };
    table.end = pieces.next_start_after(first.start);

    let mut end = first.start;
    for (id, range) in ClassRanges::of(table) {
        if id == last_id {
            let class = read_last(space, table, id, range.start)?;
            check_entries(space, id, &class)?;
            end = class.range.end;
        } else if table.status_without_code(range.clone()).is_none() {
            check_entries(space, id, &table.read(range)?)?;
        }
    }
    pieces.note(Part::Classes, 0, first.start..end);
    Ok(end)
}

fn last_class(records: &[Record<'_>]) -> Option<ClassId> {
    let dex = records.iter().rposition(|record| record.class_count() > 0)?;
    Some(ClassId::new(dex as u32, records[dex].class_count() - 1))
}

fn check_entries(space: &CodeSpace<'_>, id: ClassId, class: &Class<'_>) -> Result<()> {
    let fault =
        |problem: &str| space.data.error(format_args!("class {id}"), class.range.start, problem);
    let passes_stated_count = class
        .stated_count
        .is_some_and(|count| class.entries().any(|entry| entry.position() >= count));
    if class.method_count().map_or(class.entry_count(), |count| count as usize)
        > MAX_METHODS_PER_CLASS
        || passes_stated_count
        || !class.bitmap.len().is_multiple_of(4)
    {
        return Err(fault("its size is impossible"));
    }
    for entry in class.entries() {
        let (offset, position) = (entry.code_offset(), entry.position());
        if offset != 0 && space.header_before(space.code_start(offset)).is_none() {
            return Err(fault(&format!(
                "the code offset {offset:#x} of method {position} is out of range"
            )));
        }
    }
    Ok(())
}

/// Reads the very last class. No later class ends it, so if it states no length, that must come
/// from elsewhere.
fn read_last<'a>(
    space: &CodeSpace<'a>,
    table: ClassTable<'_, 'a>,
    id: ClassId,
    start: OatOffset,
) -> Result<Class<'a>> {
    let entry_size = space.layout.entry_size();
    let count_in_dex = || -> Result<Option<usize>> {
        let Stored::InOat(_, dex) = table.records[id.dex() as usize].0.dex else { return Ok(None) };
        Ok(Some(Dex::parse(dex)?.class(id.class())?.method_count()? as usize))
    };
    if !space.layout.has_class_types() {
        let entries_size = count_in_dex()?.unwrap_or(0).saturating_mul(entry_size);
        return table.read(start..(start + STATUS_SIZE + entries_size).min(table.end));
    }

    let longest = table.read(start..table.end)?;
    if longest.kind != ClassKind::AllCompiled || longest.stated_count.is_some() {
        return Ok(longest);
    }
    let entry_count =
        count_in_dex()?.unwrap_or_else(|| count_entries_before_maps(space, table, id, &longest));
    let end = longest.entries_offset() + entry_count * entry_size;
    table.read(start..end.min(table.end))
}

/// The maps follow the last class, and their words can look like code offsets. So the class ends
/// where the first table begins that any method's header leads to.
fn count_entries_before_maps(
    space: &CodeSpace<'_>,
    table: ClassTable<'_, '_>,
    last_id: ClassId,
    last: &Class<'_>,
) -> usize {
    let mut maps = MapsStart { space, after: last.range.start, found: table.end };
    for (_, range) in ClassRanges::of(table).take_while(|&(id, _)| id != last_id) {
        let Ok(class) = table.read(range) else { continue };
        for entry in class.entries() {
            maps.learn_from(&entry);
        }
    }
    // The class's own methods may have the first table, so each one can shorten it.
    let mut count = 0;
    for entry in last.entries() {
        let entry_end = last.entries_offset() + (count + 1) * space.layout.entry_size();
        if entry_end > maps.found || !maps.learn_from(&entry) {
            break;
        }
        count += 1;
    }
    count
}

/// The lowest offset of a table so far.
struct MapsStart<'s, 'a> {
    space: &'s CodeSpace<'a>,
    /// A table at or before this is damage, and proves nothing.
    after: OatOffset,
    found: OatOffset,
}

impl MapsStart<'_, '_> {
    /// Notes the tables of `entry`. False if it leads to no method header at all.
    fn learn_from(&mut self, entry: &Entry) -> bool {
        let start = self.space.code_start(entry.code_offset());
        let Some(header) = self.space.header_before(start) else {
            return false;
        };
        for (_, distance) in header.distances(self.space.layout) {
            if let Some(table) = start.back(distance as usize).filter(|&table| table > self.after) {
                self.found = self.found.min(table);
            }
        }
        true
    }
}
