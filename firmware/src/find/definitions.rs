//! Where things are defined.

use oattool_dex::{Class, decode_mutf8};
use oattool_reader::ClassId;

use super::hit::Hit;
use super::query::Wanted;
use crate::dex_files::DexFiles;
use crate::report::Result;

pub(super) fn classes(holder: &DexFiles, wanted: &Wanted) -> Result<Vec<Hit>> {
    in_classes(holder, wanted, |id, class| {
        Ok(vec![of_class(holder, id, decode_mutf8(class.descriptor()?).into())])
    })
}

pub(super) fn fields(holder: &DexFiles, wanted: &Wanted) -> Result<Vec<Hit>> {
    in_classes(holder, wanted, |id, class| {
        let owner = class.descriptor()?;
        let fitting = class.fields()?.into_iter().filter(|(name, _)| wanted.name.fits(name));
        Ok(fitting
            .map(|(name, kind)| {
                of_class(
                    holder,
                    id,
                    decode_mutf8(&[owner, b"->", name, b":", kind].concat()).into(),
                )
            })
            .collect())
    })
}

pub(super) fn methods(holder: &DexFiles, wanted: &Wanted) -> Result<Vec<Hit>> {
    in_classes(holder, wanted, |id, class| {
        let mut hits = Vec::new();
        for (method, position) in class.methods().zip(0..) {
            if wanted.is_namesake(&method?.name()?) {
                hits.push(Hit::of_method(holder, id.method(position))?);
            }
        }
        Ok(hits)
    })
}

fn in_classes(
    holder: &DexFiles,
    wanted: &Wanted,
    search: impl Fn(ClassId, Class<'_>) -> Result<Vec<Hit>>,
) -> Result<Vec<Hit>> {
    let mut hits = Vec::new();
    for index in 0..holder.count() {
        let dex = holder.stored(index)?;
        if !wanted.may_be_defined_in(&dex) {
            continue;
        }
        dex.method_count()?;
        for position in 0..dex.class_count() {
            let class = dex.class(position)?;
            if wanted.is_class(class.descriptor()?) {
                hits.extend(search(ClassId::new(index as u32, position), class)?);
            }
        }
    }
    Ok(hits)
}

fn of_class(holder: &DexFiles, id: ClassId, name: String) -> Hit {
    let is_compiled = holder.app().map(|app| app.view().oat()).is_some_and(|oat| {
        oat.class(id).is_some_and(|class| {
            class.entries().any(|entry| oat.code(&entry).is_ok_and(|code| code.size() > 0))
        })
    });
    Hit { id: id.to_string(), name, is_compiled, uses: None, certainty: None }
}
