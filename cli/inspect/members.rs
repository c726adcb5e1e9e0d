//! The classes and methods of a file with their names, and the filters that choose among them.

use std::borrow::Cow;
use std::fmt::Write;

use anyhow::Result;
use oattool_dex::{Dex, decode_mutf8};
use oattool_reader::{Class, ClassId, Code, Entry, MethodId, Oat};

use crate::print;
use crate::subject::Subject;

#[derive(clap::Args, Default)]
pub(crate) struct Filter {
    /// Only classes whose name has TEXT in it, in Java or smali spelling; or an id such as 0:12
    #[arg(long, value_name = "TEXT", visible_alias = "class-filter")]
    class: Option<String>,
    /// Only methods whose name has TEXT in it, with or without their class; or an id such as 0:12:3
    #[arg(long, value_name = "TEXT", visible_alias = "method-filter")]
    pub(super) method: Option<String>,
}

pub(super) struct ClassRow<'a> {
    pub(super) id: ClassId,
    pub(super) class: Class<'a>,
    /// `None` if the DEX is not at hand.
    pub(super) definition: Option<oattool_dex::Class<'a>>,
    pub(super) name: Option<Cow<'a, str>>,
}

pub(super) struct MethodRow<'a> {
    pub(super) id: MethodId,
    pub(super) definition: Option<oattool_dex::Method<'a>>,
    pub(super) name: Option<String>,
    entry: Option<Entry>,
}

/// The DEX of record `index`. Warns, unless `has_warned`, if it is not at hand.
pub(super) fn dex_or_hint<'a>(
    subject: &Subject<'a>,
    index: usize,
    has_warned: &mut bool,
) -> Result<Option<Dex<'a>>> {
    let dex = subject.dex(index)?;
    if dex.is_none() && !std::mem::replace(has_warned, true) {
        print::warning_about(
            &subject.files.path,
            &format!("ids stand in for names: {}", subject.missing_dex_hint(index)),
        );
    }
    Ok(dex)
}

/// The classes of record `index`.
pub(super) fn classes<'a>(
    oat: &Oat<'a>,
    index: usize,
    dex: Option<Dex<'a>>,
) -> impl Iterator<Item = Result<ClassRow<'a>>> {
    let count = oat.records().get(index).map_or(0, |record| record.class_count());
    let ids = (0..count).map(move |class| ClassId::new(index as u32, class));
    // Fails for classes that all point at the same methods, which would take for ever to go through.
    let count_check = dex.map(|dex| dex.method_count()).transpose();
    ids.filter_map(|id| Some((id, oat.class(id)?))).map(move |(id, class)| {
        count_check.clone()?;
        let definition = dex.map(|dex| dex.class(id.class())).transpose()?;
        let name =
            definition.as_ref().map(|class| class.descriptor().map(decode_mutf8)).transpose()?;
        Ok(ClassRow { id, class, definition, name })
    })
}

impl<'a> ClassRow<'a> {
    pub(super) fn method_count(&self) -> Option<u32> {
        self.definition
            .as_ref()
            .and_then(|class| class.method_count().ok())
            .or(self.class.method_count())
    }

    /// Every method. Without the DEX, those that the OAT file shows to exist.
    pub(super) fn methods(&self) -> impl Iterator<Item = Result<MethodRow<'a>>> + use<'a> {
        let (id, mut entries) = (self.id, self.class.entries().peekable());
        let mut definitions = self.definition.as_ref().map(|class| class.methods());
        let known_count = self.class.method_count().filter(|_| definitions.is_none()).unwrap_or(0);
        (0..).map_while(move |position| {
            let definition = definitions.as_mut().and_then(Iterator::next);
            if definition.is_none() && entries.peek().is_none() && position >= known_count {
                return None;
            }
            let entry = entries
                .next_if(|entry| entry.position() == position)
                .filter(|entry| entry.code_offset() != 0);
            Some(definition.transpose().map_err(Into::into).and_then(|definition| {
                let name =
                    definition.as_ref().map(|method| method.name()).transpose()?.map(|name| {
                        let mut text = String::with_capacity(128);
                        let _ = write!(text, "{name}");
                        text
                    });
                Ok(MethodRow { id: id.method(position), definition, name, entry })
            }))
        })
    }
}

impl MethodRow<'_> {
    /// Its entry and native code. A method that was only quickened has none.
    pub(super) fn code<'a>(&self, oat: &Oat<'a>) -> Result<Option<(Entry, Code<'a>)>> {
        let code = self
            .entry
            .map(|entry| oat.code(&entry))
            .transpose()
            .map_err(|error| anyhow::anyhow!("method {}: {error}", self.id))?;
        Ok(self.entry.zip(code).filter(|(_, code)| code.size() > 0))
    }
}

impl Filter {
    pub(super) fn is_set(&self) -> bool {
        self.class.is_some() || self.method.is_some()
    }

    pub(super) fn takes_class(&self, row: &ClassRow<'_>) -> bool {
        self.class.as_ref().is_none_or(|text| {
            *text == row.id.to_string()
                || row.name.as_ref().is_some_and(|name| name.contains(&text.replace('.', "/")))
        })
    }

    pub(super) fn takes_method(&self, row: &MethodRow<'_>) -> bool {
        let Some(text) = &self.method else {
            return true;
        };
        if text.contains(':') {
            return *text == row.id.to_string();
        }
        let Some((class, rest)) = row.name.as_ref().and_then(|name| name.split_once("->")) else {
            return false;
        };
        let (path, signature) = text.split_at(text.find('(').unwrap_or(text.len()));
        match path.split_once("->").or_else(|| path.rsplit_once('.')) {
            Some((wanted, name)) => {
                let has_class = class
                    .trim_end_matches(';')
                    .ends_with(wanted.trim_end_matches(';').replace('.', "/").as_str());
                has_class && rest.strip_prefix(name).is_some_and(|rest| rest.starts_with(signature))
            }
            None if signature.is_empty() => {
                rest.split('(').next().is_some_and(|name| name.contains(path))
            }
            None => rest.contains(text.as_str()),
        }
    }
}
