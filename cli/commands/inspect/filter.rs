//! Choosing classes and methods by a part of their name.

use oattool_reader::MethodPattern;
use oattool_reader::app::{AppClass, AppMethod};

#[derive(clap::Args, Default)]
pub(crate) struct Filter {
    /// Only classes whose name has TEXT in it, in Java or smali spelling; or an id such as 0:12
    #[arg(long, value_name = "TEXT", visible_alias = "class-filter")]
    class: Option<String>,
    /// Only methods whose name has TEXT in it, with or without their class; or an id such as 0:12:3
    #[arg(long, value_name = "TEXT", visible_alias = "method-filter", value_parser = pattern)]
    pub(super) method: Option<MethodPattern>,
}

fn pattern(text: &str) -> Result<MethodPattern, std::convert::Infallible> {
    Ok(MethodPattern::parse(text))
}

impl Filter {
    pub(super) fn is_set(&self) -> bool {
        self.class.is_some() || self.method.is_some()
    }

    pub(super) fn takes_class(&self, class: &AppClass<'_>) -> bool {
        let Some(text) = &self.class else { return true };
        *text == class.id().to_string()
            || class.name().is_some_and(|name| name.contains(&text.replace('.', "/")))
    }

    pub(super) fn takes_method(&self, method: &AppMethod<'_>) -> bool {
        self.method.as_ref().is_none_or(|pattern| pattern.is_part_of(method.id(), method.name()))
    }
}
