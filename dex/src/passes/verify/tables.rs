//! The second pass, for the id tables: each must be sorted, and lead to things of the right kind.

use super::items::Starts;
use super::text;
use crate::base::cursor::u32_at;
use crate::base::error::{Result, require};
use crate::base::header::Table;
use crate::base::limits::Budget;
use crate::base::opcode::Reference;
use crate::items::file::Dex;
use crate::items::ids::{MethodHandle, type_ids};
use crate::items::section::Section;
use crate::items::value::{Kind, Value};

const OUT_OF_ORDER: &str = "the entries are out of order";

/// The first letter of each type's descriptor: `L` for a class, `[` for an array, or a primitive's.
pub(super) struct TypeLetters(Vec<u8>);

impl TypeLetters {
    pub(super) fn of(&self, id: u32) -> Option<u8> {
        self.0.get(id as usize).copied()
    }

    pub(super) fn is_class(&self, id: u32) -> bool {
        self.of(id) == Some(b'L')
    }

    /// Its letter in the short form of a prototype, where arrays count as classes.
    pub(super) fn short(&self, id: u32) -> Option<u8> {
        self.of(id).map(|letter| if letter == b'[' { b'L' } else { letter })
    }
}

/// Checks all but the class definitions.
pub(super) fn check(dex: &Dex<'_>, starts: &Starts, budget: &mut Budget) -> Result<TypeLetters> {
    check_strings(dex, starts)?;
    let types = check_types(dex)?;
    check_protos(dex, starts, &types, budget)?;
    check_members(dex, &types)?;
    check_handles_and_call_sites(dex, starts)?;
    Ok(types)
}

/// Fails for entry `index` of `table`, unless `holds`.
pub(super) fn require_entry(
    holds: bool,
    dex: &Dex<'_>,
    (table, index): (Table, u32),
    problem: &str,
) -> Result<()> {
    let at = dex.field(table.field + 4) as usize + index as usize * table.entry_size;
    require(holds, table.name, at, problem)
}

fn check_strings(dex: &Dex<'_>, starts: &Starts) -> Result<()> {
    let mut previous = None;
    for id in 0..dex.string_id_count() {
        starts.require(Section::Strings, dex.string_offset(id)?)?;
        let string = dex.string(id)?;
        let is_sorted = previous.is_none_or(|previous| text::compare(previous, string).is_lt());
        require_entry(is_sorted, dex, (Table::STRINGS, id), OUT_OF_ORDER)?;
        previous = Some(string);
    }
    Ok(())
}

fn check_types(dex: &Dex<'_>) -> Result<TypeLetters> {
    let (mut letters, mut previous) = (Vec::new(), None);
    for id in 0..dex.type_id_count() {
        let string = dex.type_string_id(id)?;
        let is_sorted = previous.replace(string) < Some(string);
        require_entry(is_sorted, dex, (Table::TYPES, id), OUT_OF_ORDER)?;
        let descriptor = dex.string(string)?;
        require_entry(text::is_descriptor(descriptor), dex, (Table::TYPES, id), "names no type")?;
        letters.push(descriptor[0]);
    }
    Ok(TypeLetters(letters))
}

fn check_protos(
    dex: &Dex<'_>,
    starts: &Starts,
    types: &TypeLetters,
    budget: &mut Budget,
) -> Result<()> {
    let mut previous: Option<(u32, &[u8])> = None;
    for id in 0..dex.proto_id_count() {
        let proto = dex.proto_id(id)?;
        starts.require_optional(Section::TypeLists, proto.parameters)?;
        let (parameters, shorty) = (dex.type_list(proto.parameters)?, dex.string(proto.shorty)?);
        budget.spend(parameters.len() + shorty.len(), Table::PROTOS.name, id)?;

        let letters = [proto.returns].into_iter().chain(type_ids(parameters));
        let fits = letters.map(|id| types.short(id)).eq(shorty.iter().copied().map(Some))
            && !shorty[1..].contains(&b'V');
        require_entry(fits, dex, (Table::PROTOS, id), "its types and its short form differ")?;

        if let Some((returns, earlier)) = previous.replace((proto.returns, parameters)) {
            let order = returns.cmp(&proto.returns);
            let order = order.then_with(|| type_ids(earlier).cmp(type_ids(parameters)));
            require_entry(order.is_lt(), dex, (Table::PROTOS, id), OUT_OF_ORDER)?;
        }
    }
    Ok(())
}

fn check_members(dex: &Dex<'_>, types: &TypeLetters) -> Result<()> {
    // Many members share a name, which is checked once.
    let mut is_checked = vec![false; dex.string_id_count() as usize];
    let mut is_name = |id: u32| -> Result<bool> {
        let name = dex.string(id)?;
        Ok(std::mem::replace(&mut is_checked[id as usize], true) || text::is_member_name(name))
    };

    let mut previous = None;
    for id in 0..dex.count(Table::FIELDS) {
        let field = dex.field_id(id)?;
        let has_type = types.of(field.kind).is_some_and(|letter| letter != b'V');
        let is_valid = has_type && types.is_class(field.class) && is_name(field.name)?;
        require_entry(is_valid, dex, (Table::FIELDS, id), "has an invalid class, name or type")?;
        require_entry(
            previous.replace(field) < Some(field),
            dex,
            (Table::FIELDS, id),
            OUT_OF_ORDER,
        )?;
    }

    let mut previous = None;
    for id in 0..dex.method_id_count() {
        let (method, place) = (dex.method_id(id)?, (Table::METHODS, id));
        // An array has methods too, such as `clone`.
        let has_class = types.short(method.class) == Some(b'L');
        let is_valid = has_class && method.proto < dex.proto_id_count() && is_name(method.name)?;
        require_entry(is_valid, dex, place, "has an invalid class, name or prototype")?;
        require_entry(previous.replace(method) < Some(method), dex, place, OUT_OF_ORDER)?;
    }
    Ok(())
}

fn check_handles_and_call_sites(dex: &Dex<'_>, starts: &Starts) -> Result<()> {
    let at = Section::MethodHandles.find_in(dex)?.offset as usize;
    for entry in Section::MethodHandles.mapped_table(dex)?.chunks_exact(MethodHandle::SIZE) {
        let handle = MethodHandle::read(entry);
        let members = dex.count(if handle.is_of_field() { Table::FIELDS } else { Table::METHODS });
        let is_valid = handle.kind <= MethodHandle::LAST_KIND && handle.member < members;
        require(is_valid, Section::MethodHandles.name(), at, "a kind or an id is out of range")?;
    }
    for entry in Section::CallSiteIds.mapped_table(dex)?.chunks_exact(4) {
        let offset = u32_at(entry, 0);
        starts.require(Section::EncodedArrays, offset)?;
        let mut array = dex.item(offset, "call site");
        let count = array.uleb()?;
        for table in [Reference::MethodHandle, Reference::String, Reference::Proto] {
            if count < 3 || Value::read(&mut array, 0)?.kind != Kind::Id(table) {
                return Err(array.error("does not start with a handle, a name and a prototype"));
            }
        }
    }
    Ok(())
}
