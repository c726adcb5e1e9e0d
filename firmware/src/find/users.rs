//! The methods that load a string, or call a method.

use std::collections::BTreeSet;

use foldhash::HashMap;
use oattool_dex::internal::{Use, for_each_use};
use oattool_dex::{Dex, decode_mutf8};
use oattool_reader::ClassId;

use super::hierarchy::{Hierarchy, Visible};
use super::hit::Hit;
use super::query::Wanted;
use crate::dex_files::DexFiles;
use crate::report::Result;

pub(super) fn of_string(holder: &DexFiles, wanted: &Wanted) -> Result<Vec<Hit>> {
    let mut hits = Vec::new();
    for index in 0..holder.count() {
        // Quickening leaves the loads of strings alone.
        let dex = holder.stored(index)?;
        let ids = wanted.name.ids_in(&dex);
        if !ids.is_empty() {
            let wanted_id = |used| match used {
                Use::String(id) => ids.binary_search(&id).is_ok().then_some(id),
                Use::Call(..) => None,
            };
            hits.extend(users(holder, (index, &dex), wanted_id, |id| {
                Ok(decode_mutf8(dex.string(id)?).into())
            })?);
        }
    }
    Ok(hits)
}

/// `libraries` is asked only if a call names another class than the wanted one.
pub(super) fn callers<'h>(
    holder: &DexFiles,
    wanted: &Wanted,
    libraries: impl Fn() -> &'h Hierarchy,
) -> Result<Vec<Hit>> {
    let (mut hits, mut own) = (Vec::new(), None);
    for index in 0..holder.count() {
        // For each method id that may lead to the method: whether only a virtual call of it does.
        let mut leading: HashMap<u32, bool> = HashMap::default();
        for (id, name) in wanted.namesakes_in(&holder.stored(index)?) {
            if wanted.is_class(name.class()) {
                leading.insert(id, false);
            } else if !name.name().starts_with(b"<") {
                let own = match &own {
                    Some(known) => known,
                    None => own.insert(Hierarchy::of(holder, wanted)?),
                };
                let (visible, signature) = (Visible([own, libraries()]), name.signature());
                if visible.inherits(name.class(), &signature, wanted) {
                    leading.insert(id, false);
                } else if visible.is_overridden(name.class(), &signature) {
                    leading.insert(id, true);
                }
            }
        }
        if !leading.is_empty() {
            let dex = holder.dex(index)?;
            let wanted_id = |used| match used {
                Use::Call(id, is_virtual) => {
                    leading.get(&id).is_some_and(|&must_be| is_virtual || !must_be).then_some(id)
                }
                Use::String(_) => None,
            };
            hits.extend(users(holder, (index, &dex), wanted_id, |id| {
                Ok(dex.method_name(id)?.to_string())
            })?);
        }
    }
    Ok(hits)
}

/// A hit for each method of `dex`, and each id that it uses and that is wanted.
fn users(
    holder: &DexFiles,
    (index, dex): (usize, &Dex<'_>),
    wanted_id: impl Fn(Use) -> Option<u32>,
    spell: impl Fn(u32) -> Result<String>,
) -> Result<Vec<Hit>> {
    let mut found = BTreeSet::new();
    for_each_use(dex, holder.dialect(), |place, used| {
        found.extend(wanted_id(used).map(|id| (place, id)))
    })?;
    let hit = |((class, position), id)| {
        Ok(Hit {
            uses: Some(spell(id)?),
            ..Hit::of_method(holder, ClassId::new(index as u32, class).method(position))?
        })
    };
    found.into_iter().map(hit).collect()
}
