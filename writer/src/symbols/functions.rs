//! The functions of an OAT file, and what to call them.

use oattool_reader::app::{AppMethod, Symbolizer, java_name};
use oattool_reader::internal::isa_facts;
use oattool_reader::{Address, App, OatOffset, Place};

use crate::error::Result;

/// A method's code, or a trampoline.
pub(super) struct Function {
    pub(super) name: String,
    pub(super) start: Address,
    pub(super) size: u32,
    pub(super) is_thumb: bool,
    /// The size of the method header before it.
    pub(super) header_size: u32,
}

/// Visits the trampolines, and then each compiled method. Shared code is visited for each method.
pub(super) fn for_each(app: &App<'_>, mut visit: impl FnMut(Function) -> Result<()>) -> Result<()> {
    let (oat, symbolizer) = (app.oat(), Symbolizer::new(app));
    let thumb_bit = isa_facts(oat.isa()).entry_bit;
    for (name, entry) in oat.trampolines() {
        let offset = OatOffset::new((entry & !thumb_bit) as usize);
        visit(Function {
            name: format!("trampoline_{}", name.replace('-', "_")),
            start: oat.address_of(offset),
            size: trampoline_size(app, name, offset),
            is_thumb: entry & thumb_bit != 0,
            header_size: 0,
        })?;
    }
    for index in 0..app.dex_count() {
        for class in app.classes(index)? {
            for method in class?.methods() {
                let method = method?;
                let Some(code) = method.code()? else { continue };
                let start = oat.address_of(code.offset());
                visit(Function {
                    name: method_name(&symbolizer, &method, start),
                    start,
                    size: code.size(),
                    is_thumb: method
                        .entry()
                        .is_some_and(|entry| entry.code_offset() & thumb_bit != 0),
                    header_size: code.start() - code.header_offset(),
                })?;
            }
        }
    }
    Ok(())
}

fn method_name(symbolizer: &Symbolizer<'_>, method: &AppMethod<'_>, start: Address) -> String {
    if let Some(name) = method.name() {
        return java_name(name);
    }
    if let Some(stored) = symbolizer.stored_method_name(start) {
        return stored.to_owned();
    }
    let id = format!("method_{}", method.id()).replace(':', "_");
    match symbolizer.stored_name(start) {
        Some(shared) => format!("{id} in {shared}"),
        None => id,
    }
}

/// No table has it. A trampoline ends where the next thing starts, less the padding, which is
/// zeros and, from Android 11, a method header of all ones.
fn trampoline_size(app: &App<'_>, name: &str, start: OatOffset) -> u32 {
    let oat = app.oat();
    let rest = oat.text().get(start - oat.text_range().start..).unwrap_or_default();
    let mut size = 0;
    for (distance, &byte) in (0..).zip(rest) {
        match app.place(oat.address_of(start) + distance) {
            Place::Trampoline(own, _) if own == name && byte != 0 && byte != 0xff => {
                size = distance + 1
            }
            Place::Trampoline(own, _) if own == name => {}
            _ => break,
        }
    }
    (size as u32).next_multiple_of(isa_facts(oat.isa()).instruction_alignment)
}
