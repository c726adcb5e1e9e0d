//! A spec's `[[dex.class]]` and `[[dex.method]]` tables, which are edits of its model.

use std::ops::Range;

use oattool_reader::{ClassId, Frame, Isa, MethodId, Names};
use toml::Spanned;

use super::loader::Loader;
use crate::blueprint::{Blob, Blueprint};
use crate::edit::{Change, Checks, Model};
use crate::error::{Result, bail};
use crate::spec::schema;

/// One edit, with the name that a mistake in it is reported at.
struct NamedEdit<'s, 'a> {
    name: &'s Spanned<String>,
    edit: Edit<'s, 'a>,
}

/// An edit whose names have been looked up.
enum Edit<'s, 'a> {
    Status(ClassId, &'s Spanned<String>),
    Code(MethodId, Blob<'a>, Frame),
    Redirect(MethodId, MethodId),
    Clear(MethodId),
}

/// A name is looked for in the DEX files of its own `[[dex]]` first, since others may have it too.
struct Scope<'n, 'b> {
    own: Names<'b>,
    all: &'n Names<'b>,
}

impl Scope<'_, '_> {
    fn class(&self, name: &str) -> Result<ClassId> {
        Ok(self.own.find_class(name).or_else(|_| self.all.find_class(name))?)
    }

    fn method(&self, name: &str) -> Result<MethodId> {
        Ok(self.own.find_method(name).or_else(|_| self.all.find_method(name))?)
    }
}

/// Applies the edits. `records` has those that each `[[dex]]` stands for.
pub(super) fn apply<'a>(
    loader: &Loader<'_, 'a>,
    model: &mut Model<'a>,
    records: &[Range<usize>],
) -> Result<()> {
    let mut edits = look_up(loader, &model.blueprint, records)?;
    // Redirects come last, as a method may be redirected to one that gets its code further down.
    edits.sort_by_key(|named| matches!(named.edit, Edit::Redirect(..)));
    for NamedEdit { name, edit } in edits {
        loader.spec.at(name, |_| match edit {
            Edit::Status(class, status) => {
                loader.spec.at(status, |status| model.set_class_status(class, status))
            }
            Edit::Code(method, code, frame) => model.set_code(method, code, frame),
            Edit::Redirect(method, donor) => model.redirect(method, donor, Checks::Enforce),
            Edit::Clear(method) => remove_entry(model, method),
        })?;
    }
    Ok(())
}

/// In a spec, `clear` leaves no entry even in a boot file. A row has `null` for one that stays.
fn remove_entry(model: &mut Model<'_>, method: MethodId) -> Result<Change> {
    let change = model.clear(method)?;
    let class = model.blueprint.edit().class_mut(method.class());
    class.entries.retain(|entry| entry.position != method.position());
    Ok(change)
}

/// All names are looked up before any edit, so that the classes are indexed only once.
fn look_up<'s, 'a>(
    loader: &Loader<'s, 'a>,
    blueprint: &Blueprint<'_>,
    records: &[Range<usize>],
) -> Result<Vec<NamedEdit<'s, 'a>>> {
    let (spec, all) = (loader.spec, blueprint.names());
    let mut edits = Vec::new();
    for (dex, own) in spec.file.dex.iter().map(Spanned::get_ref).zip(records) {
        let scope = Scope { own: names_of_only(blueprint, own), all: &all };
        for class in &dex.class {
            let id = spec.at(&class.name, |name| scope.class(name))?;
            edits.push(NamedEdit { name: &class.name, edit: Edit::Status(id, &class.status) });
        }
        for method in &dex.method {
            let edit =
                spec.at(method, |method| method_edit(loader, &scope, method, blueprint.isa))?;
            edits.push(NamedEdit { name: &method.get_ref().name, edit });
        }
    }
    Ok(edits)
}

/// The names in these `records` alone, which keep their indexes.
fn names_of_only<'b>(blueprint: &'b Blueprint<'_>, records: &Range<usize>) -> Names<'b> {
    let earlier = std::iter::repeat_n(None, records.start);
    Names::new(earlier.chain(records.clone().map(|index| blueprint.dex(index))))
}

fn method_edit<'s, 'a>(
    loader: &Loader<'s, 'a>,
    scope: &Scope<'_, '_>,
    method: &schema::Method,
    isa: Isa,
) -> Result<Edit<'s, 'a>> {
    let id = loader.spec.at(&method.name, |name| scope.method(name))?;
    let frame = Frame::new(method.frame_size, method.core_spill_mask, method.fp_spill_mask);
    match (&method.code, &method.code_file, &method.redirect, method.clear) {
        (Some(code), None, None, false) => {
            Ok(Edit::Code(id, loader.spec.at(code, |code| code.for_isa(isa))?.into(), frame))
        }
        (None, Some(path), None, false) => Ok(Edit::Code(id, loader.blob(path)?.into(), frame)),
        (None, None, Some(donor), false) => {
            Ok(Edit::Redirect(id, loader.spec.at(donor, |name| scope.method(name))?))
        }
        (None, None, None, true) => Ok(Edit::Clear(id)),
        _ => bail!(
            InvalidInput,
            "a method needs exactly one of `code`, `code_file`, `redirect` and `clear`"
        ),
    }
}
