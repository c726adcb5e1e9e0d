//! Gathering all that a class says about each of its members, under a name that holds in any DEX.

use super::ids::Matcher;
use crate::base::cursor::Cursor;
use crate::base::error::Result;
use crate::base::header::class_def;
use crate::classes::class::{Class, Member};
use crate::classes::hidden_api;
use crate::items::file::Dex;
use crate::items::section::Section;
use crate::items::value::skip_value;

/// A field or a method.
pub(super) struct Described<'a> {
    /// `name:Type` or `name(Parameters)Return`, in MUTF-8.
    pub(super) name: Vec<u8>,
    pub(super) member: Member,
    /// What Android 10's section of hidden API lists has for it, or 0.
    pub(super) hidden_api: u32,
    /// The offset of its set of annotations, or 0.
    pub(super) annotations: u32,
    /// The offset of its parameters' list of sets, or 0.
    pub(super) parameter_annotations: u32,
    /// At the initial value of a static field, if it has one.
    pub(super) value: Option<Cursor<'a>>,
}

/// The members of class number `index` of `dex`, sorted by name.
pub(super) fn describe<'a>(
    matcher: &mut Matcher<'a>,
    dex: Dex<'a>,
    index: u32,
) -> Result<Vec<Described<'a>>> {
    let class = dex.class(index)?;
    let directory = dex.directory(class.field(class_def::ANNOTATIONS))?;
    let mut lists = hidden_api::lists_of_class(&dex, index)?;
    let mut members = class.members()?;
    let mut values = static_values(matcher, &dex, &class, members.left[0])?.into_iter();
    let mut described = Vec::new();
    while let Some(member) = members.next()? {
        let name = name_of(matcher, &dex, member)?;
        let (annotations, parameter_annotations) = match member.is_method {
            true => (
                directory.methods.offset_for(member.id),
                directory.parameters.offset_for(member.id),
            ),
            false => (directory.fields.offset_for(member.id), 0),
        };
        let hidden_api = match &mut lists {
            Some(lists) => lists.uleb()?,
            None => 0,
        };
        // The static fields come first, so each of them meets its own value.
        let value = values.next();
        described.push(Described {
            name,
            member,
            hidden_api,
            annotations,
            parameter_annotations,
            value,
        });
    }
    described.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(described)
}

/// A cursor on each initial value, for the first of the class's `fields` static fields.
fn static_values<'a>(
    matcher: &mut Matcher<'a>,
    dex: &Dex<'a>,
    class: &Class<'a>,
    fields: u32,
) -> Result<Vec<Cursor<'a>>> {
    let mut values = Vec::new();
    let offset = class.field(class_def::STATIC_VALUES);
    if offset != 0 {
        let mut array = dex.item(offset, Section::EncodedArrays.name());
        for _ in 0..array.uleb()?.min(fields) {
            values.push(array);
            skip_value(&mut array, 0)?;
        }
        matcher.spend(array.since(offset).len())?;
    }
    Ok(values)
}

fn name_of(matcher: &mut Matcher<'_>, dex: &Dex<'_>, member: Member) -> Result<Vec<u8>> {
    let mut parts = Vec::new();
    if member.is_method {
        let method = dex.method_name(member.id)?;
        parts.extend([method.name(), b"("]);
        parts.extend(method.parameters());
        parts.extend([b")", method.return_type()]);
    } else {
        let field = dex.field_id(member.id)?;
        parts.extend([dex.string(field.name)?, b":", dex.type_descriptor(field.kind)?]);
    }
    matcher.spend(parts.iter().map(|part| part.len()).sum())?;
    Ok(parts.concat())
}
