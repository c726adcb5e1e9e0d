//! What to search for.

use oattool_dex::internal::{encode_mutf8, methods_named};
use oattool_dex::{Dex, MethodName, decode_mutf8};
use oattool_reader::MethodPattern;
use wildmatch::WildMatch;

use crate::report::{Result, bail};

/// What to search for. In a name or a string, `*` stands for any text and `?` for any character.
///
/// A class without a package is one of any package, and a method or field without a class one of any class.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Query {
    /// Where this class is defined.
    Class(String),
    /// Where this method is defined.
    Method(String),
    /// Where this field is defined.
    Field(String),
    /// The methods that load this whole string.
    String(String),
    /// The methods that call this one, also by the name of a subclass or of a class or interface above.
    Callers(String),
    /// The compiled methods that hold, or may hold, a copy of this one.
    Inliners(String),
}

/// A query, taken apart.
pub(super) struct Wanted {
    pattern: MethodPattern,
    /// Of descriptors; any of them will do. None for any class.
    classes: Vec<Text>,
    /// Of the member, or the string.
    pub(super) name: Text,
}

/// A text that may have wildcards.
pub(super) enum Text {
    /// In MUTF-8.
    Plain(Vec<u8>),
    Wild(WildMatch),
}

impl Text {
    fn of(text: &str) -> Self {
        if text.contains(['*', '?']) {
            Self::Wild(WildMatch::new(text))
        } else {
            Self::Plain(encode_mutf8(text))
        }
    }

    pub(super) fn fits(&self, mutf8: &[u8]) -> bool {
        match self {
            Self::Plain(own) => own == mutf8,
            Self::Wild(own) => own.matches(&decode_mutf8(mutf8)),
        }
    }

    /// Whether the sorted strings of `dex` leave it possible.
    fn may_be_in(&self, dex: &Dex<'_>) -> bool {
        !matches!(self, Self::Plain(own) if dex.find_string(own).is_none())
    }

    /// The ids of the strings of `dex` that fit, in order.
    pub(super) fn ids_in(&self, dex: &Dex<'_>) -> Vec<u32> {
        match self {
            Self::Plain(own) => Vec::from_iter(dex.find_string(own)),
            Self::Wild(_) => (0..dex.string_id_count())
                .map_while(|id| Some((id, dex.string(id).ok()?)))
                .filter(|it| self.fits(it.1))
                .map(|it| it.0)
                .collect(),
        }
    }
}

impl Wanted {
    pub(super) fn of(query: &Query) -> Result<Self> {
        let pattern = match query {
            Query::String(text) => {
                return Ok(Self {
                    pattern: MethodPattern::default(),
                    classes: Vec::new(),
                    name: Text::of(text),
                });
            }
            Query::Class(class) => MethodPattern::parse(&format!("{}->*", class.trim())),
            Query::Field(field) => MethodPattern::parse(
                field.rsplit_once(':').filter(|it| !it.0.ends_with(':')).map_or(field, |it| it.0),
            ),
            Query::Method(method) | Query::Callers(method) | Query::Inliners(method) => {
                MethodPattern::parse(method)
            }
        };
        if pattern.name().is_empty() {
            bail!(InvalidInput, "a search needs a name; an id holds only for one file");
        }
        let mut classes = Vec::from_iter(pattern.class().map(Text::of));
        classes.extend(
            pattern
                .class()
                .filter(|it| !it.contains('/'))
                .map(|it| Text::of(&it.replacen('L', "L*/", 1))),
        );
        Ok(Self { name: Text::of(pattern.name()), pattern, classes })
    }

    pub(super) fn may_be_defined_in(&self, dex: &Dex<'_>) -> bool {
        self.name.may_be_in(dex)
            && (self.classes.is_empty() || self.classes.iter().any(|class| class.may_be_in(dex)))
    }

    pub(super) fn is_class(&self, descriptor: &[u8]) -> bool {
        self.classes.is_empty() || self.classes.iter().any(|class| class.fits(descriptor))
    }

    /// Whether `method` has the name and the signature, whatever its class.
    pub(super) fn is_namesake(&self, method: &MethodName<'_>) -> bool {
        self.name.fits(method.name()) && self.pattern.fits_signature(method)
    }

    /// The method ids of `dex` that are namesakes, in order.
    pub(super) fn namesakes_in<'d>(&self, dex: &Dex<'d>) -> Vec<(u32, MethodName<'d>)> {
        let ids = match &self.name {
            Text::Plain(name) => {
                dex.find_string(name).map(|name| methods_named(dex, name)).unwrap_or_default()
            }
            Text::Wild(_) => (0..dex.method_id_count().min(1 << 16)).collect(),
        };
        ids.into_iter()
            .filter_map(|id| Some((id, dex.method_name(id).ok()?)))
            .filter(|(_, name)| self.is_namesake(name))
            .collect()
    }
}
