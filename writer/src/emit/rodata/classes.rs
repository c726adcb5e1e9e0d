//! The classes in .rodata. Follows `OatWriter::OatClass` in ART's `dex2oat/linker/oat_writer.cc`.

use oattool_reader::OatOffset;
use oattool_reader::internal::Piece;
use oattool_reader::internal::checksum::ClassExtent;
use oattool_reader::internal::layout::{EntryForm, Layout, Part};

use super::places::Places;
use crate::blueprint::{Blueprint, Class, Rest, Target};
use crate::contents::Put;

/// ART's `OatClassType`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Compiled {
    All = 0,
    Some = 1,
    None = 2,
}

/// The number of bytes that `class` takes.
#[inline]
pub(super) fn size(layout: &Layout, class: &Class) -> usize {
    if is_one_word(layout, class) {
        return 4;
    }
    if !layout.has_class_types() {
        return 4 + class.method_count as usize * layout.entry_size();
    }
    let counts = match class_type(class) {
        Compiled::Some => 4 + bitmap_size(class),
        Compiled::All if layout.classes_count_methods => 4,
        _ => 0,
    };
    4 + counts + class.entries.len() * layout.entry_size()
}

/// All the classes, which fill `piece`. Notes each in `extents` if the checksum needs that.
pub(super) fn emit(
    blueprint: &Blueprint<'_>,
    piece: &Piece,
    places: &Places,
    extents: &mut Vec<ClassExtent>,
) -> Vec<u8> {
    let layout = blueprint.layout;
    let notes_extents = layout.hashes_each_class();
    let (maps, text) = (places.start(Part::Maps, 0), places.text);
    let mut writer = Writer { blueprint, maps, text, out: Vec::with_capacity(piece.size()) };
    for record in &blueprint.records {
        for class in &record.classes {
            if is_one_word(layout, class) && !notes_extents {
                writer.out.put_u32(status_word(class, Compiled::None));
                continue;
            }
            let start = piece.range.start + writer.out.len();
            writer.put_head(class);
            let entries_start = piece.range.start + writer.out.len();
            writer.put_entries(class);
            if notes_extents {
                let entries = entries_start..piece.range.start + writer.out.len();
                extents.push(ClassExtent { start, entries });
            }
        }
    }
    writer.out
}

/// Whether `class` is only its status and "no code". That is a short cut for nearly every class of
/// a recent app.
#[inline]
fn is_one_word(layout: &Layout, class: &Class) -> bool {
    class.entries.is_empty() && layout.has_class_types()
}

#[inline]
fn status_word(class: &Class, compiled: Compiled) -> u32 {
    (compiled as u32) << 16 | u32::from(class.status as u16)
}

struct Writer<'b, 'a> {
    blueprint: &'b Blueprint<'a>,
    /// Where the maps and the code start.
    maps: OatOffset,
    text: OatOffset,
    out: Vec<u8>,
}

impl Writer<'_, '_> {
    /// The status, and what says which methods have an entry.
    #[inline]
    fn put_head(&mut self, class: &Class) {
        let layout = self.blueprint.layout;
        if !layout.has_class_types() {
            return self.out.put_u32(i32::from(class.status) as u32);
        }
        let compiled = class_type(class);
        self.out.put_u32(status_word(class, compiled));
        match compiled {
            Compiled::None => {}
            _ if layout.classes_count_methods => self.out.put_u32(class.method_count),
            Compiled::Some => self.out.put_usize(bitmap_size(class)),
            Compiled::All => {}
        }
        if compiled == Compiled::Some {
            self.put_bitmap(class);
        }
    }

    fn put_bitmap(&mut self, class: &Class) {
        let start = self.out.len();
        self.out.resize(start + bitmap_size(class), 0);
        for entry in &class.entries {
            self.out[start + entry.position as usize / 8] |= 1 << (entry.position % 8);
        }
    }

    #[inline]
    fn put_entries(&mut self, class: &Class) {
        if self.blueprint.layout.has_class_types() {
            for entry in &class.entries {
                self.put_entry(entry.target);
            }
        } else {
            for entry in class.entry_of_each_method(class.method_count) {
                self.put_entry(entry.and_then(|entry| entry.target));
            }
        }
    }

    #[inline]
    fn put_entry(&mut self, target: Option<Target>) {
        self.put_offset(self.text, target.map(|target| target.code));
        match self.blueprint.layout.entry {
            EntryForm::Code => {}
            EntryForm::CodeAndGcMap => match target.map(|target| target.rest) {
                Some(Rest::GcMap(gc_map)) => self.put_offset(self.maps, Some(gc_map)),
                _ => self.out.put_u32(0),
            },
            EntryForm::Whole => {
                let details = self.blueprint.text.details(target);
                self.out.put_u32(details.frame.size());
                self.out.put_u32(details.frame.core_spill_mask());
                self.out.put_u32(details.frame.fp_spill_mask());
                for table in details.tables {
                    self.put_offset(self.text, table);
                }
            }
        }
    }

    /// The OAT offset of what lies `distance` bytes after `start`; 0 for nothing.
    #[inline]
    fn put_offset(&mut self, start: OatOffset, distance: Option<u32>) {
        self.out.put_offset(distance.map(|distance| start + distance as usize).unwrap_or_default());
    }
}

fn class_type(class: &Class) -> Compiled {
    match class.entries.len() {
        0 => Compiled::None,
        count if count == class.method_count as usize => Compiled::All,
        _ => Compiled::Some,
    }
}

fn bitmap_size(class: &Class) -> usize {
    4 * class.method_count.div_ceil(32) as usize
}
