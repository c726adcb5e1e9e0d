//! Where the file's own symbols disagree with its tables. Follows ART's
//! `compiler/debug/elf_symtab_writer.h`.

use super::bodies::Compiled;
use super::trace::{TraceKind, Traces, name_of};
use crate::app::companions::App;
use crate::app::members::AppMethod;
use crate::format::isa::isa_facts;
use crate::symbols::java::PlainName;
use crate::symbols::stored::StoredNames;

/// Marks the symbol of code that several methods share.
const SHARED: &str = "[DEDUPED]";

pub(super) fn search(app: &App<'_>, compiled: &Compiled<'_>, traces: &mut Traces) {
    let oat = app.oat();
    if oat.text().is_empty() {
        return;
    }
    let symbols = StoredNames::read(&oat.0.elf, isa_facts(oat.isa()).entry_bit);
    let names_method = |name: &str| PlainName::parse(name).is_some() || name.contains(SHARED);
    if !symbols.all().any(|(_, name)| names_method(name)) {
        return;
    }
    let starts: Vec<_> =
        compiled.groups().map(|group| oat.address_of(group[0].0.offset())).collect();
    for (address, name) in
        symbols.all().filter(|(address, _)| starts.binary_search(address).is_err())
    {
        if names_method(name) {
            let evidence =
                format_args!("its symbol is at {address}, where no method's code starts");
            traces.add_loose(TraceKind::Symbol, Some(name), evidence);
        }
    }
    let marks_shared = symbols.all().any(|(_, name)| name.contains(SHARED));
    for (group, &address) in compiled.groups().zip(&starts) {
        let (method, Some(symbol)) = (&group[0].1, symbols.at(address)) else {
            traces.add(
                TraceKind::Symbol,
                &group[0].1,
                format_args!("its code at {address} has no symbol, unlike the others"),
            );
            continue;
        };
        if symbol.contains(SHARED) {
            if group.len() == 1 && !oat.is_boot() {
                let evidence = format_args!(
                    "its symbol says that another method shares its code, and none does"
                );
                traces.add(TraceKind::Symbol, method, evidence);
            }
            continue;
        }
        let Some(named) = PlainName::parse(symbol) else { continue };
        let is_named = |method: &AppMethod<'_>| {
            method
                .name()
                .is_none_or(|name| named.has_class(name.class()) && named.has_name(name.name()))
        };
        let owner = group.iter().position(|(_, method)| is_named(method));
        for (index, (_, method)) in group.iter().enumerate() {
            match owner {
                None => traces.add(
                    TraceKind::Symbol,
                    method,
                    format_args!("its code has the symbol `{symbol}`"),
                ),
                Some(owner) if owner != index && marks_shared => {
                    let owner = name_of(&group[owner].1);
                    traces.add(
                        TraceKind::Symbol,
                        method,
                        format_args!(
                            "it runs the code of {owner}, whose symbol says that none shares it"
                        ),
                    );
                }
                Some(_) => {}
            }
        }
    }
}
