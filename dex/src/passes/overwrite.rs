//! Giving one method a body that only returns a constant, with as little moving as can be.
//!
//! An OAT file and its image hold offsets into a stored DEX, so no item that is there may move. The
//! new body takes the place of the old one if it fits and is that method's alone. Otherwise it is
//! appended, with a copy of the class's list of members that leads to it.

use crate::base::cursor::{put_uleb, u16_at, u32_at};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::header::{self, Table, class_def};
use crate::base::limits::Budget;
use crate::classes::class::Member;
use crate::classes::code::CodeItem;
use crate::items::file::Dex;

/// What a method returns, as its registers hold it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Constant {
    /// Nothing.
    Void,
    /// The null reference.
    Null,
    /// A boolean, byte, short, char, int or float.
    Narrow(i32),
    /// A long or a double.
    Wide(i64),
}

impl Constant {
    /// The shortest instruction that loads it into v0, and the one that returns that.
    fn instructions(self) -> (Vec<u16>, u16) {
        let with = |opcode: u16, value: i64, count: usize| {
            [opcode]
                .into_iter()
                .chain((0..count).map(|unit| (value >> (16 * unit)) as u16))
                .collect()
        };
        match self {
            Self::Void => (Vec::new(), 0x0e),
            Self::Null => (vec![0x12], 0x11),
            Self::Narrow(value @ -8..8) => (vec![0x12 | (value as u16) << 12], 0x0f),
            Self::Narrow(value) if i16::try_from(value).is_ok() => {
                (with(0x13, value.into(), 1), 0x0f)
            }
            Self::Narrow(value) if value as u16 == 0 => (with(0x15, (value >> 16).into(), 1), 0x0f),
            Self::Narrow(value) => (with(0x14, value.into(), 2), 0x0f),
            Self::Wide(value) if i16::try_from(value).is_ok() => (with(0x16, value, 1), 0x10),
            Self::Wide(value) if value << 16 == 0 => (with(0x19, value >> 48, 1), 0x10),
            Self::Wide(value) if i32::try_from(value).is_ok() => (with(0x17, value, 2), 0x10),
            Self::Wide(value) => (with(0x18, value, 4), 0x10),
        }
    }

    /// A body of `length` code units, or the shortest if that is longer. The rest repeats the return,
    /// since a `nop` would count as a quickened cast, and could run off the end.
    fn body(self, length: usize) -> Vec<u8> {
        let (mut units, end) = self.instructions();
        units.resize(length.max(units.len() + 1), end);
        units.into_iter().flat_map(u16::to_le_bytes).collect()
    }

    fn registers(self) -> u16 {
        match self {
            Self::Void => 0,
            Self::Null | Self::Narrow(_) => 1,
            Self::Wide(_) => 2,
        }
    }
}

/// The changes that make one method return a constant.
#[derive(Clone, Debug, Default)]
pub struct Overwrite {
    /// Bytes for these offsets from the header.
    pub in_tables: Vec<(usize, Vec<u8>)>,
    /// Bytes for these offsets from where the DEX counts its data items.
    pub in_data: Vec<(usize, Vec<u8>)>,
    /// Bytes for the end of the data.
    pub appended: Vec<u8>,
    /// The old and the new offset of the method's code item, if that has moved.
    pub moved: Option<(u32, u32)>,
}

impl Overwrite {
    /// For the method at `position` of `class`. Anything new will be put at `data_end`, which for a
    /// CompactDex is the end of all the shared data.
    pub fn plan(
        dex: &Dex<'_>,
        (class, position): (u32, u32),
        constant: Constant,
        data_end: usize,
    ) -> Result<Self> {
        let mut members = dex.class(class)?.members()?;
        let mut member = members.next_method()?;
        for _ in 0..position {
            member = members.next_method()?;
        }
        let Some(member) = member.filter(|member| member.code_offset != 0) else {
            return Err(Error::new("class data", 0, "the method has no bytecode")
                .with_kind(ErrorKind::NotFound));
        };
        let item = CodeItem::read(dex.data, member.code_offset, dex.is_compact())?;
        if fits(dex, &item, constant)? && user_count(dex, member.code_offset)? == 1 {
            return Ok(Self::in_place(dex, member.code_offset as usize, &item, constant));
        }
        Self::appending(dex, class, &member, new_item(dex, &item, constant), data_end)
    }

    fn in_place(dex: &Dex<'_>, offset: usize, item: &CodeItem, constant: Constant) -> Self {
        let range = item.instructions();
        let mut in_data = vec![(range.start, constant.body(range.len() / 2))];
        // The arguments may be overwritten, so it needs more registers only if it had hardly any.
        if let Some(more @ 1..) = constant.registers().checked_sub(item.registers) {
            let unit = if dex.is_compact() { 1 << 12 } else { 1 };
            in_data.push((offset, (u16_at(dex.data, offset) + more * unit).to_le_bytes().to_vec()));
        }
        Self { in_data, ..Self::default() }
    }

    fn appending(
        dex: &Dex<'_>,
        class: u32,
        member: &Member,
        (item, start): (Vec<u8>, usize),
        data_end: usize,
    ) -> Result<Self> {
        let padding = (data_end + start).next_multiple_of(4) - start - data_end;
        let mut appended = [vec![0; padding], item].concat();
        let (item_offset, list_offset) = (data_end + padding + start, data_end + appended.len());

        let definition = dex.class(class)?;
        let (mut members, mut old_field) =
            (definition.members()?, dex.item(member.flags_end as u32, "class data"));
        while members.next()?.is_some() {}
        old_field.uleb()?;
        appended.extend_from_slice(
            &dex.data[definition.field(class_def::DATA) as usize..member.flags_end],
        );
        put_uleb(&mut appended, item_offset as u32);
        appended.extend_from_slice(&dex.data[old_field.position()..members.cursor.position()]);
        appended.resize((data_end + appended.len()).next_multiple_of(4) - data_end, 0);

        let word = |at: usize, value: usize| (at, (value as u32).to_le_bytes().to_vec());
        let classes = dex.field(Table::CLASSES.field + 4) as usize;
        let mut in_tables = vec![word(
            classes + class as usize * Table::CLASSES.entry_size + class_def::DATA,
            list_offset,
        )];
        let end = data_end + appended.len();
        if dex.is_compact() {
            in_tables.push(word(header::DATA_SIZE, end));
        } else {
            let data_start = u32_at(dex.bytes(), header::DATA_OFFSET) as usize;
            in_tables.extend([
                word(header::FILE_SIZE, end),
                word(header::DATA_SIZE, end.saturating_sub(data_start)),
            ]);
        }
        Ok(Self {
            in_tables,
            in_data: Vec::new(),
            appended,
            moved: Some((member.code_offset, item_offset as u32)),
        })
    }
}

/// Whether the new body is short enough, and no try block or handler starts within an instruction of it.
fn fits(dex: &Dex<'_>, item: &CodeItem, constant: Constant) -> Result<bool> {
    let load = constant.instructions().0.len() as u32;
    let is_inside = |pc: u32| (1..load).contains(&pc);
    let mut fits = item.instructions().len() / 2 > load as usize;
    if let Some(tries) = item.read_tries(dex.data)? {
        for block in tries.blocks() {
            fits &= !is_inside(block.start) && !is_inside(block.end);
            crate::items::tries::read_handler(&mut tries.handler_of(block), |case| {
                fits &= !is_inside(case.address)
            })?;
        }
    }
    Ok(fits)
}

/// How many methods have the code item at `offset`. CompactDex and R8 store equal ones once.
fn user_count(dex: &Dex<'_>, offset: u32) -> Result<usize> {
    let mut count = 0;
    dex.for_each_member(&mut Budget::for_size(dex.size_with_data()), |_, member, _| {
        count += usize::from(member.code_offset == offset);
        Ok(())
    })?;
    Ok(count)
}

/// A code item with the arguments of `old`, and where in those bytes it starts.
fn new_item(dex: &Dex<'_>, old: &CodeItem, constant: Constant) -> (Vec<u8>, usize) {
    const MORE_INS: u16 = 0x2;
    let (body, locals) = (constant.body(0), constant.registers());
    let length = body.len() as u16 / 2;
    let (words, start) = match dex.is_compact() {
        false => (vec![locals.saturating_add(old.ins), old.ins, 0, 0, 0, 0, length, 0], 0),
        true if old.ins < 16 => (vec![locals << 12 | old.ins << 8, length << 5], 0),
        true => (vec![old.ins, locals << 12, length << 5 | MORE_INS], 2),
    };
    (words.into_iter().flat_map(u16::to_le_bytes).chain(body).collect(), start)
}

#[cfg(test)]
mod tests {
    use super::Constant::*;

    #[test]
    fn each_constant_gets_its_shortest_instruction() {
        for (constant, units) in [
            (Narrow(-1), &[0xf012][..]),
            (Narrow(8), &[0x13, 8]),
            (Narrow(1.5f32.to_bits() as i32), &[0x15, 0x3fc0]),
            (Narrow(0x12345), &[0x14, 0x2345, 1]),
            (Wide(-2), &[0x16, 0xfffe]),
            (Wide(-0x12345), &[0x17, 0xdcbb, 0xfffe]),
            (Wide(2.25f64.to_bits() as i64), &[0x19, 0x4002]),
            (Wide(1 << 32), &[0x18, 0, 0, 1, 0]),
        ] {
            assert_eq!(constant.instructions().0, units, "{constant:?}");
        }
    }

    #[test]
    fn a_longer_body_repeats_its_return() {
        assert_eq!(Null.body(4), [0x12, 0, 0x11, 0, 0x11, 0, 0x11, 0]);
        assert_eq!(Void.body(0), [0x0e, 0]);
    }
}
