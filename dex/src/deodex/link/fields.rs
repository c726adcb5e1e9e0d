//! The offsets of instance fields.
//!
//! Follows `computeFieldOffsets` in Dalvik's `vm/oo/Class.cpp`, and `LinkFields` in ART's
//! `runtime/class_linker.cc`.

use std::rc::Rc;

use foldhash::HashMap;

use super::hierarchy::{Definition, Hierarchy};
use super::types::Type;
use crate::Result;
use crate::deodex::class_path::Fingerprint;
use crate::deodex::ids::Kind;
use crate::deodex::runtime::FieldOrder;

/// The class pointer and the lock word, which every object starts with.
const OBJECT_HEADER: u32 = 8;

/// One instance field of a class.
#[derive(Clone, Copy)]
pub(super) struct Field {
    pub(super) signature: Fingerprint,
    pub(super) offset: u32,
    /// The runtime may have exchanged it with another field of the same name.
    pub(super) is_tied: bool,
    name: u32,
    letter: u8,
}

impl Field {
    fn is_reference(&self) -> bool {
        matches!(self.letter, b'L' | b'[')
    }

    fn size(&self) -> u32 {
        match self.letter {
            b'J' | b'D' => 8,
            b'C' | b'S' => 2,
            b'Z' | b'B' => 1,
            _ => 4,
        }
    }

    fn is_wide(&self) -> bool {
        self.size() == 8
    }

    /// References, then 64-bit fields, then the rest.
    fn group(&self) -> u8 {
        if self.is_reference() { 0 } else { 2 - u8::from(self.is_wide()) }
    }

    /// References, then larger types before smaller ones, then ART's order of primitive types.
    fn rank(&self) -> Option<usize> {
        b"JDIFCSZB".iter().position(|&letter| letter == self.letter)
    }
}

/// The fields that one class declares.
pub(super) struct FieldLayout {
    pub(super) fields: Vec<Field>,
    /// Where those of a subclass start.
    end: u32,
}

/// The layouts of the classes met so far.
pub(super) struct Layouts {
    order: FieldOrder,
    known: HashMap<Type, Option<Rc<FieldLayout>>>,
}

impl Layouts {
    pub(super) fn new(order: FieldOrder) -> Self {
        Self { order, known: HashMap::default() }
    }

    /// `None` if the class or one above it is missing.
    pub(super) fn of(
        &mut self,
        hierarchy: &mut Hierarchy<'_>,
        class: Type,
    ) -> Result<Option<Rc<FieldLayout>>> {
        if let Some(known) = self.known.get(&class) {
            return Ok(known.clone());
        }
        let layout = self.link(hierarchy, class)?.map(Rc::new);
        self.known.insert(class, layout.clone());
        Ok(layout)
    }

    fn link(&mut self, hierarchy: &mut Hierarchy<'_>, class: Type) -> Result<Option<FieldLayout>> {
        let Some(definition) = hierarchy.definition(class)? else {
            // `Object` need not be at hand, as it has that size in every runtime.
            return Ok((class == Type::OBJECT)
                .then(|| FieldLayout { fields: Vec::new(), end: OBJECT_HEADER }));
        };
        let mut fields = declared_fields(hierarchy, &definition)?;
        let start = match hierarchy.lineage(class)?.superclass {
            // ART's `Object` declares the header as two fields; Dalvik's has none.
            None if fields.is_empty() => OBJECT_HEADER,
            None => 0,
            Some(superclass) => match self.of(hierarchy, superclass)? {
                Some(above) => above.end,
                None => return Ok(None),
            },
        };
        let end = lay_out(self.order, start, &mut fields);
        if matches!(self.order, FieldOrder::Swapped)
            && hierarchy.types.name(class) == b"Ljava/lang/ref/Reference;"
        {
            put_referent_last(&definition, &mut fields);
        }
        Ok(Some(FieldLayout { fields, end }))
    }
}

/// The instance fields of a class, in the order of their ids: by name, then by type.
fn declared_fields(hierarchy: &mut Hierarchy<'_>, of: &Definition<'_>) -> Result<Vec<Field>> {
    let mut members = of.class.members()?;
    let [statics, count, ..] = members.left;
    hierarchy.work.spend(statics as usize + size_of::<Field>() * count as usize)?;
    for _ in 0..statics {
        members.next()?;
    }
    let mut fields = Vec::with_capacity(count as usize);
    while fields.len() < count as usize
        && let Some(member) = members.next()?
    {
        let id = of.dex.member_id(Kind::Field, member.id)?;
        fields.push(Field {
            signature: of.index.signature(&of.dex, Kind::Field, member.id, &mut hierarchy.work)?,
            offset: 0,
            is_tied: false,
            name: id.name,
            letter: of.dex.type_letter(id.shape.into())?,
        });
    }
    Ok(fields)
}

/// Gives each field its offset, from `start` on. Returns the end.
fn lay_out(order: FieldOrder, start: u32, fields: &mut [Field]) -> u32 {
    match order {
        FieldOrder::Swapped => swap_into_groups(start, fields),
        FieldOrder::ByName { stable_up_to } => {
            fields.sort_by_key(Field::group);
            if fields.len() > stable_up_to {
                mark_ties(fields);
            }
            fill_hole_before_wide_fields(start, fields);
        }
        FieldOrder::ByType => {
            fields.sort_by_key(Field::rank);
            fill_hole_before_wide_fields(start, fields);
        }
        FieldOrder::Packed => {
            fields.sort_by_key(Field::rank);
            return pack(start, fields);
        }
    }
    let mut end = start;
    for field in fields {
        let size = field.size().max(4);
        field.offset = end.next_multiple_of(size);
        end = advance(field.offset, size);
    }
    end
}

/// No instruction can hold an offset past 65535, so all beyond that may be one.
fn advance(offset: u32, size: u32) -> u32 {
    (offset + size).min(1 << 17)
}

fn mark_ties(fields: &mut [Field]) {
    let are_tied =
        |one: &Field, other: &Field| one.name == other.name && one.group() == other.group();
    for run in fields.chunk_by_mut(are_tied).filter(|run| run.len() > 1) {
        run.iter_mut().for_each(|field| field.is_tied = true);
    }
}

/// Whether what follows this many references would not be aligned to 8.
fn leaves_hole(start: u32, references: usize) -> bool {
    !(start as usize + 4 * references).is_multiple_of(8)
}

/// ART moves the first small field into the hole between references and 64-bit fields.
fn fill_hole_before_wide_fields(start: u32, fields: &mut [Field]) {
    let references = fields.partition_point(Field::is_reference);
    let rest = &mut fields[references..];
    if leaves_hole(start, references)
        && let Some(small) = rest.iter().position(|field| !field.is_wide())
    {
        rest[..=small].rotate_right(1);
    }
}

/// Dalvik forms the groups by swaps, which shuffles the fields within each.
fn swap_into_groups(start: u32, fields: &mut [Field]) {
    let references = swap_to_front(fields, Field::is_reference);
    let mut rest = &mut fields[references..];
    if leaves_hole(start, references)
        && let Some(small) = rest.iter().rposition(|field| !field.is_wide())
    {
        if rest[0].is_wide() {
            rest.swap(0, small);
        }
        rest = &mut rest[1..];
    }
    swap_to_front(rest, Field::is_wide);
}

/// Swaps each field that is not wanted with the last one that is. Returns how many are.
fn swap_to_front(fields: &mut [Field], is_wanted: fn(&Field) -> bool) -> usize {
    let mut end = fields.len();
    for front in 0..fields.len() {
        if !is_wanted(&fields[front]) {
            match fields[front..end.max(front)].iter().rposition(is_wanted) {
                Some(last) => end = front + last,
                None => return front,
            }
            fields.swap(front, end);
        }
    }
    fields.len()
}

/// Dalvik hides `Reference.referent` from its garbage collector by making it the last reference.
fn put_referent_last(of: &Definition<'_>, fields: &mut [Field]) {
    let is_referent =
        |field: &Field| of.dex.string(field.name).is_ok_and(|name| name == b"referent");
    if let Some(referent) = fields.iter().position(is_referent)
        && let Some(last) = fields.iter().rposition(Field::is_reference)
    {
        (fields[referent].offset, fields[last].offset) =
            (fields[last].offset, fields[referent].offset);
    }
}

/// Bytes that alignment has left unused, aligned to their own size.
#[derive(Clone, Copy)]
struct Gap {
    start: u32,
    size: u32,
}

/// Android 6 puts a primitive field into a gap if it can.
fn pack(start: u32, fields: &mut [Field]) -> u32 {
    let (mut end, mut gaps) = (start, Vec::new());
    for field in fields {
        let size = field.size();
        let aligned = end.next_multiple_of(size);
        add_gaps(&mut gaps, end, aligned);
        end = aligned;
        // It means to try the largest gap. Its comparison is reversed, so it tries the smallest,
        // and of those the last.
        gaps.sort_by_key(|gap| (std::cmp::Reverse(gap.size), gap.start));
        match gaps.pop_if(|gap| gap.size >= size && !field.is_reference()) {
            Some(gap) => {
                field.offset = gap.start;
                add_gaps(&mut gaps, gap.start + size, gap.start + gap.size);
            }
            None => (field.offset, end) = (end, advance(end, size)),
        }
    }
    end
}

fn add_gaps(gaps: &mut Vec<Gap>, mut start: u32, end: u32) {
    while start < end {
        let fits = |size: &u32| start.is_multiple_of(*size) && start + size <= end;
        let size = [4, 2].into_iter().find(fits).unwrap_or(1);
        gaps.push(Gap { start, size });
        start += size;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The offsets of fields with these types, whose names are in this order.
    fn offsets(order: FieldOrder, start: u32, letters: &str) -> Vec<u32> {
        let field = |(name, letter)| Field {
            signature: Fingerprint::of(name),
            offset: 0,
            is_tied: false,
            name,
            letter,
        };
        let mut fields: Vec<Field> = (0..).zip(letters.bytes()).map(field).collect();
        lay_out(order, start, &mut fields);
        fields.sort_by_key(|field| field.name);
        fields.iter().map(|field| field.offset).collect()
    }

    #[test]
    fn dalvik_swaps_from_the_end() {
        assert_eq!(offsets(FieldOrder::Swapped, 8, "IZLL"), [20, 16, 12, 8]);
        // The reference swaps with `J`; the last small field then fills the hole at 12.
        assert_eq!(offsets(FieldOrder::Swapped, 8, "JDIZL"), [16, 24, 32, 12, 8]);
        assert_eq!(offsets(FieldOrder::Swapped, 12, "J"), [16]);
    }

    #[test]
    fn android_5_0_sorts_by_name_and_5_1_by_type() {
        let by_name = FieldOrder::ByName { stable_up_to: 30 };
        assert_eq!(offsets(by_name, 8, "ZDIJL"), [12, 16, 32, 24, 8]);
        assert_eq!(offsets(FieldOrder::ByType, 8, "ZDIJL"), [32, 24, 12, 16, 8]);
    }

    #[test]
    fn android_6_fills_the_smallest_gap_only() {
        assert_eq!(offsets(FieldOrder::Packed, 8, "ZJLS"), [14, 16, 8, 12]);
        // The gaps are 9, 10 and 12. The smallest hides the others until a byte has taken it.
        assert_eq!(offsets(FieldOrder::Packed, 9, "JIZZ"), [16, 24, 9, 10]);
    }
}
