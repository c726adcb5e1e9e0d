//! Choosing classes and methods by a part of their name.

use std::fmt::Display;

use anyhow::Result;
use oattool_dex::MethodName;
use oattool_reader::app::{AppClass, AppMethod, Symbolizer};
use oattool_reader::{ClassId, MethodId, MethodPattern};

#[derive(clap::Args, Default)]
pub(crate) struct Filter {
    /// Only classes whose name has TEXT in it, in Java or smali spelling; or an id such as 0:12
    #[arg(long, value_name = "TEXT", visible_alias = "class-filter")]
    class: Option<String>,
    /// Only methods whose name has TEXT in it, with or without their class; or an id such as 0:12:3
    #[arg(long, value_name = "TEXT", visible_alias = "method-filter", value_parser = method_text)]
    method: Option<MethodText>,
}

#[derive(Clone)]
struct MethodText {
    text: String,
    pattern: MethodPattern,
}

fn method_text(text: &str) -> Result<MethodText, std::convert::Infallible> {
    Ok(MethodText { text: text.to_owned(), pattern: MethodPattern::parse(text) })
}

/// A method that passed the filter.
pub(super) struct Chosen<'s> {
    pub(super) method: AppMethod<'s>,
    /// Its name in the OAT file's own symbols, if it has none from its DEX.
    stored_name: Option<&'s str>,
}

impl Chosen<'_> {
    pub(super) fn name(&self) -> Option<&dyn Display> {
        match self.method.name() {
            Some(name) => Some(name),
            None => Some(self.stored_name.as_ref()?),
        }
    }
}

impl Filter {
    pub(super) fn is_set(&self) -> bool {
        self.class.is_some() || self.method.is_some()
    }

    pub(super) fn is_about_methods(&self) -> bool {
        self.method.is_some()
    }

    pub(super) fn takes_class(&self, class: &AppClass<'_>) -> bool {
        self.takes_class_named(class.id(), class.name())
    }

    pub(super) fn takes_class_named(&self, id: ClassId, name: Option<&str>) -> bool {
        let Some(text) = &self.class else { return true };
        *text == id.to_string() || name.is_some_and(|name| name.contains(&text.replace('.', "/")))
    }

    pub(super) fn takes_method(&self, method: &AppMethod<'_>) -> bool {
        self.takes_method_named(method.id(), method.name())
    }

    pub(super) fn takes_method_named(&self, id: MethodId, name: Option<&MethodName<'_>>) -> bool {
        self.method.as_ref().is_none_or(|wanted| wanted.pattern.is_part_of(id, name))
    }

    /// Hands to `take` the methods of `class` that pass both parts of the filter.
    pub(super) fn for_each_method<'s>(
        &self,
        class: &AppClass<'s>,
        symbolizer: &'s Symbolizer<'_>,
        mut take: impl FnMut(Chosen<'s>) -> Result<()>,
    ) -> Result<()> {
        let takes_class = self.takes_class(class);
        if !takes_class && class.name().is_some() {
            return Ok(());
        }
        for method in class.methods() {
            let method = method?;
            let stored = match method.name() {
                Some(_) => None,
                None => method.address()?.and_then(|start| symbolizer.stored_method_name(start)),
            };
            // A stored name is in Java spelling, and has no signature to match.
            let is_in_stored = |text: &str| stored.is_some_and(|name| name.contains(text));
            let takes_method = self.takes_method(&method)
                || self.method.as_ref().is_some_and(|wanted| is_in_stored(&wanted.text));
            if takes_method && (takes_class || self.class.as_deref().is_some_and(is_in_stored)) {
                take(Chosen { method, stored_name: stored })?;
            }
        }
        Ok(())
    }
}
