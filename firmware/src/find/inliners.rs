//! The compiled methods that hold a copy of another.

use std::collections::BTreeMap;

use foldhash::HashSet;
use oattool_dex::MethodName;
use oattool_dex::internal::Callee;
use oattool_reader::internal::{possible_inliners, structure};
use oattool_reader::{ClassId, MethodId};

use super::hit::{Certainty, Hit};
use super::query::Wanted;
use crate::app::OwnedApp;
use crate::dex_files::DexFiles;
use crate::report::Result;

type Found = BTreeMap<(MethodId, String), Certainty>;

pub(super) fn all(holder: &DexFiles, wanted: &Wanted) -> Result<Vec<Hit>> {
    let Some(app) = holder.app().filter(|app| !app.view().oat().text().is_empty()) else {
        return Ok(Vec::new());
    };
    let mut found = Found::new();
    let compiled = add_recorded(app, wanted, &mut found)?;
    if !compiled.is_empty() {
        add_possible(holder, app, wanted, &compiled, &mut found)?;
    }
    let hit = |((id, name), certainty)| {
        Ok(Hit { uses: Some(name), certainty: Some(certainty), ..Hit::of_method(holder, id)? })
    };
    found.into_iter().map(hit).collect()
}

/// Gives all methods that have machine code.
fn add_recorded(app: &OwnedApp, wanted: &Wanted, found: &mut Found) -> Result<HashSet<MethodId>> {
    let (oat, symbolizer, mut compiled) = (app.view().oat(), app.symbolizer(), HashSet::default());
    for (id, entry) in oat.entries().filter(|(_, entry)| entry.code_offset() != 0) {
        let code = oat.code(&entry)?;
        compiled.extend((code.size() > 0).then_some(id));
        for inlined in code.inlined()? {
            let name = symbolizer
                .name_of_inlined(id, &inlined)
                .filter(|name| wanted.is_namesake(name) && wanted.is_class(name.class()));
            found.extend(name.map(|name| ((id, name.to_string()), Certainty::Recorded)));
        }
    }
    Ok(compiled)
}

fn add_possible(
    holder: &DexFiles,
    app: &OwnedApp,
    wanted: &Wanted,
    compiled: &HashSet<MethodId>,
    found: &mut Found,
) -> Result<()> {
    const STATIC: u32 = 8;
    let mut callees: BTreeMap<String, MethodName<'_>> = BTreeMap::new();
    for index in 0..holder.count() {
        let namesakes = wanted.namesakes_in(&holder.stored(index)?).into_iter();
        callees.extend(
            namesakes
                .filter(|(_, name)| wanted.is_class(name.class()))
                .map(|(_, name)| (name.to_string(), name)),
        );
    }
    if callees.is_empty() {
        return Ok(());
    }
    let (oat, names) = (app.view().oat(), app.view().names()?);
    let dex_files: Vec<_> =
        (0..holder.count()).map(|index| holder.dex(index)).collect::<Result<_>>()?;
    for (text, name) in callees {
        let own = names.find_method(&text).ok();
        // A method of another file may be called in either way.
        let flags = own
            .and_then(|id| names.method(id))
            .map_or(vec![0, STATIC], |method| vec![method.access_flags()]);
        for flags in flags {
            let file = (structure(oat).layout(), oat.is_boot());
            let callers = possible_inliners(
                file,
                |key| oat.key(key),
                dex_files.clone(),
                Callee::new(&name, flags),
                |id| compiled.contains(&id),
            )?;
            let ids = callers
                .methods
                .into_iter()
                .map(|(dex, class, position)| ClassId::new(dex, class).method(position));
            for id in ids.filter(|&id| Some(id) != own) {
                found.entry((id, text.clone())).or_insert(Certainty::Possible);
            }
        }
    }
    Ok(())
}
