//! `list` and `dump` for a file without machine code, and the verifier's dependencies.

use std::io::Write;

use anyhow::Result;
use oattool_dex::{Class, Dialect, decode_mutf8};
use oattool_firmware::DexFiles;
use oattool_reader::ClassId;
use serde_json::json;

use super::filter::Filter;
use super::report::Method;
use crate::print::{self, Status, escape};

/// How much to show.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Depth {
    Classes,
    Methods,
    Bytecode,
}

pub(super) fn show(holder: &DexFiles, filter: &Filter, depth: Depth, json: bool) -> Result<Status> {
    let (mut out, mut has_shown) = (print::stdout(), false);
    let depth =
        if depth == Depth::Classes && filter.is_about_methods() { Depth::Methods } else { depth };
    for index in 0..holder.count() {
        let dex = holder.dex(index)?;
        dex.method_count()?;
        print::warnings_about(
            holder.path(),
            holder.note(index).filter(|_| depth == Depth::Bytecode),
        );
        for position in 0..dex.class_count() {
            let (id, class) = (ClassId::new(index as u32, position), dex.class(position)?);
            let name = decode_mutf8(class.descriptor()?);
            if !filter.takes_class_named(id, Some(&name)) {
                continue;
            }
            has_shown |= match (depth, json) {
                (Depth::Classes, true) => {
                    let line = json!({ "id": id.to_string(), "name": name, "status": null, "methods": class.method_count()?, "entries": 0 });
                    out.write_all(print::json_line(&line).as_bytes()).map(|()| true)?
                }
                (Depth::Classes, false) => {
                    writeln!(out, "{:<8} {}", id.to_string(), escape(&name)).map(|()| true)?
                }
                _ => write_methods(&mut out, (id, class, holder.dialect()), filter, depth, json)?,
            };
        }
    }
    out.flush()?;
    if !has_shown && filter.is_set() {
        print::warning("nothing matches the filter");
    }
    Ok(Status::Fine)
}

/// Tells whether there was any.
fn write_methods(
    out: &mut impl Write,
    (class_id, class, dialect): (ClassId, Class<'_>, Dialect),
    filter: &Filter,
    depth: Depth,
    json: bool,
) -> Result<bool> {
    let mut has_shown = false;
    for (method, position) in class.methods().zip(0..) {
        let (method, id) = (method?, class_id.method(position));
        let name = method.name()?;
        if !filter.takes_method_named(id, Some(&name)) {
            continue;
        }
        has_shown = true;
        let (id, name) = (id.to_string(), name.to_string());
        if depth == Depth::Methods {
            let line = json!({ "id": id, "name": name, "code_offset": null, "code_size": null, "address": null });
            out.write_all(
                if json {
                    print::json_line(&line)
                } else {
                    format!("{id:<12} {}\n", escape(&name))
                }
                .as_bytes(),
            )?;
            continue;
        }
        let mut described = Method { id, name: Some(name), ..Method::default() };
        described.add_bytecode(method.code()?, dialect)?;
        described.write(out, json)?;
    }
    Ok(has_shown)
}

pub(super) fn show_dependencies(holder: &DexFiles, json: bool) -> Result<Status> {
    let line = |it: &oattool_firmware::Dependency| match json {
        true => print::json_line(it),
        false => format!("{:<3} {:<12} {}\n", it.dex(), it.kind(), escape(it.text())),
    };
    print::all(&holder.dependencies()?.iter().map(line).collect::<String>())
}
