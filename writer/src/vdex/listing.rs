//! The verifier's results in a VDEX, as text.

use oattool_dex::Dex;
use oattool_reader::Vdex;
use oattool_reader::internal::{Cursor, cursor_at, vdex_structure};

use super::dependencies::{Dependencies, split};
use crate::blueprint::lossy;
use crate::error::Result;

/// The access flags of a class or member that could not be resolved.
const UNRESOLVED: u32 = 0xffff;

/// For each DEX, what the verifier has assumed of the classes outside it: a kind such as `assignable`, and
/// a sentence. `dex` gives the DEX files that are at hand; without one, ids stand in for names.
pub fn verifier_dependencies<'d>(
    vdex: &Vdex<'_>,
    dex: impl Fn(usize) -> Option<Dex<'d>>,
) -> Result<Vec<Vec<(&'static str, String)>>> {
    let mut all = Vec::new();
    for (index, dependencies) in split(vdex)?.iter().enumerate() {
        all.push(match dependencies {
            Dependencies::Lists(bytes) => {
                of_lists(vdex, dex(index), cursor_at(bytes, 0, "verifier dependencies"))?
            }
            Dependencies::ByClass(results) => of_classes(
                &Names { dex: dex(index), more: results.strings.clone() },
                &results.classes,
            )?,
        });
    }
    Ok(all)
}

struct Names<'d, 's> {
    dex: Option<Dex<'d>>,
    /// The strings that the DEX lacks. Their ids follow its own.
    more: Vec<&'s [u8]>,
}

impl Names<'_, '_> {
    fn or_id(&self, kind: &str, id: u32, name: impl FnOnce(&Dex<'_>) -> Option<String>) -> String {
        self.dex.as_ref().and_then(name).unwrap_or_else(|| format!("{kind}@{id:04x}"))
    }

    fn string(&self, id: u32) -> String {
        self.or_id("string", id, |dex| match id.checked_sub(dex.string_id_count()) {
            Some(extra) => self.more.get(extra as usize).copied().map(lossy),
            None => dex.string(id).ok().map(lossy),
        })
    }

    fn kind(&self, id: u32) -> String {
        self.or_id("type", id, |dex| Some(lossy(dex.type_descriptor(id).ok()?)))
    }

    fn class(&self, position: u32) -> String {
        self.or_id("class", position, |dex| {
            Some(lossy(dex.class(position).ok()?.descriptor().ok()?))
        })
    }
}

fn of_classes(
    names: &Names<'_, '_>,
    classes: &[Option<&[u8]>],
) -> Result<Vec<(&'static str, String)>> {
    let mut lines = Vec::new();
    for (position, pairs) in (0..).zip(classes) {
        let Some(mut cursor) = pairs.map(|pairs| cursor_at(pairs, 0, "verifier dependencies"))
        else {
            lines.push(("unverified", names.class(position)));
            continue;
        };
        while !cursor.is_at_end() {
            let (to, from) = (names.string(cursor.uleb()?), names.string(cursor.uleb()?));
            lines.push(("assignable", format!("{from} to {to}, for {}", names.class(position))));
        }
    }
    Ok(lines)
}

fn of_lists(
    vdex: &Vdex<'_>,
    dex: Option<Dex<'_>>,
    mut cursor: Cursor<'_>,
) -> Result<Vec<(&'static str, String)>> {
    let layout = vdex_structure(vdex).layout;
    let names = Names {
        dex,
        more: (0..cursor.uleb()?)
            .map(|_| cursor.string())
            .collect::<std::result::Result<_, _>>()?,
    };
    let found = |flags: u32| {
        if flags == UNRESOLVED {
            "is unresolved".to_owned()
        } else {
            format!("has access flags {flags:#x}")
        }
    };
    let mut lines = Vec::new();
    for (list, &size) in layout.dependency_lists.iter().enumerate() {
        for _ in 0..cursor.uleb()? {
            let item: Vec<u32> =
                (0..size).map(|_| cursor.uleb()).collect::<std::result::Result<_, _>>()?;
            let place = |flags, class| {
                if flags == UNRESOLVED {
                    String::new()
                } else {
                    format!(" in {}", names.string(class))
                }
            };
            lines.push(match (list, &item[..]) {
                (0 | 1, &[to, from]) => (
                    ["assignable", "unassignable"][list],
                    format!("{} to {}", names.string(from), names.string(to)),
                ),
                (_, &[kind, flags]) => ("class", format!("{} {}", names.kind(kind), found(flags))),
                (3, &[id, flags, class]) => {
                    let name = names.or_id("field", id, |dex| dex.field_name(id).ok());
                    ("field", format!("{name} {}{}", found(flags), place(flags, class)))
                }
                (_, &[id, flags, class]) => {
                    let name = names
                        .or_id("method", id, |dex| Some(dex.method_name(id).ok()?.to_string()));
                    ("method", format!("{name} {}{}", found(flags), place(flags, class)))
                }
                (_, &[id]) if layout.unverified_are_types => ("unverified", names.kind(id)),
                _ => (
                    if list == layout.unverified_list { "unverified" } else { "redefined" },
                    names.class(item[0]),
                ),
            });
        }
    }
    Ok(lines)
}
