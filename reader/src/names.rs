//! Naming classes and methods: by index, in smali form, or as Java spells them.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt;
use std::sync::OnceLock;

use oattool_dex::{Dex, MethodName, decode_mutf8};

use crate::error::{Error, Result};
use crate::limits::{MAX_CLASS_NAME_BYTES, MAX_METHODS_PER_CLASS};

const MOST_CANDIDATES: usize = 20;

/// A class by position. Displays as `DEX:CLASS`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ClassId {
    dex: u32,
    class: u32,
}

impl ClassId {
    /// Class definition `class` of record `dex`.
    pub const fn new(dex: u32, class: u32) -> Self {
        Self { dex, class }
    }

    /// The index of the record.
    pub fn dex(self) -> u32 {
        self.dex
    }

    /// The index of the class definition.
    pub fn class(self) -> u32 {
        self.class
    }

    /// The method at `position` in this class.
    pub fn method(self, position: u32) -> MethodId {
        MethodId { class: self, position }
    }
}

/// A method by position. Displays as `DEX:CLASS:METHOD`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MethodId {
    class: ClassId,
    position: u32,
}

impl MethodId {
    /// Its class.
    pub fn class(self) -> ClassId {
        self.class
    }

    /// Its position in the class: direct methods first, those without code included.
    pub fn position(self) -> u32 {
        self.position
    }
}

impl fmt::Display for ClassId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.dex, self.class)
    }
}

impl fmt::Display for MethodId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.class, self.position)
    }
}

/// Finds classes and methods by name in the DEX files of one OAT file.
pub struct Names<'a> {
    dex_files: Vec<Option<Dex<'a>>>,
    classes: OnceLock<HashMap<Cow<'a, str>, Definitions<'a>>>,
}

type Member<'a> = (MethodId, MethodName<'a>);

/// The classes of one name: nearly always one.
#[derive(Default)]
struct Definitions<'a> {
    ids: Vec<ClassId>,
    /// Their methods, sorted by bare name when one is first asked for.
    methods: OnceLock<Vec<Member<'a>>>,
}

impl<'a> Names<'a> {
    /// Takes the DEX of each record, or `None` where it is not at hand.
    pub fn new(dex_files: impl IntoIterator<Item = Option<Dex<'a>>>) -> Self {
        Self { dex_files: dex_files.into_iter().collect(), classes: OnceLock::new() }
    }

    /// The definition of a class, if its DEX is at hand and has it.
    pub fn class(&self, id: ClassId) -> Option<oattool_dex::Class<'a>> {
        self.dex_files.get(id.dex as usize)?.as_ref()?.class(id.class).ok()
    }

    /// The definition of a method, if its DEX is at hand and has it.
    pub fn method(&self, id: MethodId) -> Option<oattool_dex::Method<'a>> {
        self.class(id.class)?.methods().nth(id.position as usize)?.ok()
    }

    /// Finds `Lcom/x/Foo;`, `com.x.Foo` or `DEX:CLASS`. Indexes are taken as they are.
    pub fn find_class(&self, text: &str) -> Result<ClassId> {
        if let Some([dex, class]) = indexes(text) {
            return Ok(ClassId::new(dex, class));
        }
        match &self.classes_named(text)?.ids[..] {
            [only] => Ok(*only),
            several => {
                let candidates = several.iter().map(|id| format!("{id} {}", descriptor_of(text)));
                Err(with_candidates(
                    format_args!("class `{text}` is defined more than once"),
                    candidates,
                ))
            }
        }
    }

    /// Finds `Lcom/x/Foo;->bar(I)V`, `com.x.Foo.bar` or `DEX:CLASS:METHOD`. The signature is
    /// optional. Indexes are taken as they are.
    pub fn find_method(&self, text: &str) -> Result<MethodId> {
        if let Some([dex, class, position]) = indexes(text) {
            return Ok(ClassId::new(dex, class).method(position));
        }
        let (path, signature) = text.split_at(text.find('(').unwrap_or(text.len()));
        let (class, name) =
            path.split_once("->").or_else(|| path.rsplit_once('.')).ok_or_else(|| {
                Error::new(format_args!(
                    "`{text}` is no method; write Lcom/x/Foo;->bar(I)V, com.x.Foo.bar or 0:12:3"
                ))
            })?;
        let classes = self.classes_named(class)?;
        let all = classes.methods.get_or_init(|| self.methods_by_name(&classes.ids));
        let first = all.partition_point(|(_, found)| *decode_mutf8(found.name()) < *name);
        let same_name = &all[first..]
            [..all[first..].partition_point(|(_, found)| decode_mutf8(found.name()) == name)];
        let has_signature =
            |(_, found): &&Member<'a>| signature.is_empty() || found.signature() == signature;
        let matching: Vec<&Member<'a>> = same_name.iter().filter(has_signature).collect();
        let (problem, candidates) = match (&matching[..], same_name) {
            ([(id, _)], _) => return Ok(*id),
            ([], []) => ("does not exist", all.iter().collect()),
            ([], _) => ("does not exist", same_name.iter().collect()),
            _ => ("is ambiguous", matching),
        };
        let candidates = candidates.iter().map(|(id, name)| format!("{id} {name}"));
        Err(with_candidates(format_args!("method `{text}` {problem}"), candidates))
    }

    fn methods_by_name(&self, classes: &[ClassId]) -> Vec<Member<'a>> {
        let of_class = |&id: &ClassId| {
            let methods = self.class(id).into_iter().flat_map(|class| class.methods()).zip(0..);
            methods.filter_map(move |(method, position)| {
                Some((id.method(position), method.ok()?.name().ok()?))
            })
        };
        let mut all: Vec<Member<'a>> =
            classes.iter().flat_map(of_class).take(MAX_METHODS_PER_CLASS).collect();
        all.sort_by_key(|(_, name)| decode_mutf8(name.name()));
        all
    }

    fn classes_named(&self, text: &str) -> Result<&Definitions<'a>> {
        let (classes, descriptor) =
            (self.classes.get_or_init(|| self.index_classes()), descriptor_of(text));
        if let Some(found) = classes.get(descriptor.as_str()) {
            return Ok(found);
        }
        if self.dex_files.iter().any(Option::is_none) {
            return Err(Error::new(format_args!(
                "class `{text}` cannot be found without the DEX; supply the VDEX or \
                 APK, or use indexes such as 0:12:3"
            )));
        }
        let simple_name = |name: &str| {
            name.rsplit('/').next().unwrap_or(name).trim_start_matches('L').to_lowercase()
        };
        let wanted = simple_name(&descriptor);
        let mut similar: Vec<_> =
            classes.iter().filter(|(name, _)| simple_name(name) == wanted).collect();
        similar.sort_by_key(|(name, _)| *name);
        let candidates = similar.iter().map(|(name, found)| format!("{} {name}", found.ids[0]));
        Err(with_candidates(format_args!("class `{text}` does not exist"), candidates))
    }

    fn index_classes(&self) -> HashMap<Cow<'a, str>, Definitions<'a>> {
        let mut classes: HashMap<Cow<'a, str>, Definitions<'a>> = HashMap::new();
        for (dex, index) in self.dex_files.iter().zip(0..) {
            let mut name_bytes = 0;
            for id in (0..dex.as_ref().map_or(0, Dex::class_count))
                .map(|class| ClassId::new(index, class))
            {
                if let Some(descriptor) = self.class(id).and_then(|class| class.descriptor().ok()) {
                    name_bytes += descriptor.len();
                    if name_bytes > MAX_CLASS_NAME_BYTES {
                        break;
                    }
                    classes.entry(decode_mutf8(descriptor)).or_default().ids.push(id);
                }
            }
        }
        classes
    }
}

fn descriptor_of(class: &str) -> String {
    if class.ends_with(';') { class.to_owned() } else { format!("L{};", class.replace('.', "/")) }
}

fn indexes<const N: usize>(text: &str) -> Option<[u32; N]> {
    let number = |part: &str| match part.strip_prefix("0x") {
        Some(hex) => u32::from_str_radix(hex, 16).ok(),
        None => part.parse().ok(),
    };
    text.split(':').map(number).collect::<Option<Vec<u32>>>()?.try_into().ok()
}

fn with_candidates(
    problem: fmt::Arguments<'_>,
    candidates: impl ExactSizeIterator<Item = String>,
) -> Error {
    let mut lines =
        vec![format!("{problem}{}", if candidates.len() > 0 { "; candidates:" } else { "" })];
    let more = candidates.len().saturating_sub(MOST_CANDIDATES);
    lines.extend(candidates.take(MOST_CANDIDATES));
    lines.extend((more > 0).then(|| format!("and {more} more")));
    Error::new(lines.join("\n  "))
}
