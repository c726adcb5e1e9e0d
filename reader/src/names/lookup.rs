//! Finding classes and methods by name in the DEX files of one OAT file.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt;
use std::sync::OnceLock;

use oattool_dex::{Dex, MethodName, decode_mutf8};

use super::java::class_descriptor;
use super::pattern::{MethodPattern, indexes};
use crate::base::error::bail;
use crate::base::limits::{MAX_CLASS_NAME_BYTES, MAX_METHODS_PER_CLASS};
use crate::base::{Error, ErrorKind, Result};
use crate::tables::{ClassId, MethodId};

/// How many names an error lists.
const MOST_CANDIDATES: usize = 20;
/// More methods of one name than this are not told apart by their source lines, which is slow.
const MOST_OVERLOADS: usize = 256;

/// Finds classes and methods by name in the DEX files of one OAT file.
pub struct Names<'a> {
    dex_files: Vec<Option<Dex<'a>>>,
    classes: OnceLock<HashMap<Cow<'a, str>, Definitions<'a>>>,
}

#[derive(Clone, Copy)]
struct Member<'a> {
    id: MethodId,
    name: MethodName<'a>,
}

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
        self.dex_files.get(id.dex() as usize)?.as_ref()?.class(id.class()).ok()
    }

    /// The definition of a method, if its DEX is at hand and has it.
    pub fn method(&self, id: MethodId) -> Option<oattool_dex::Method<'a>> {
        self.class(id.class())?.methods().nth(id.position() as usize)?.ok()
    }

    /// Finds `Lcom/x/Foo;`, `com.x.Foo` or `DEX:CLASS`. Indexes are taken as they are.
    pub fn find_class(&self, text: &str) -> Result<ClassId> {
        if let Some([dex, class]) = indexes(text) {
            return Ok(ClassId::new(dex, class));
        }
        let descriptor = class_descriptor(text);
        match &self.classes_named(&descriptor)?.ids[..] {
            [only] => Ok(*only),
            several => {
                let candidates = several.iter().map(|id| format!("{id} {descriptor}"));
                let problem = format_args!("class `{text}` is defined more than once");
                Err(with_candidates(ErrorKind::Ambiguous, problem, candidates))
            }
        }
    }

    /// Finds `Lcom/x/Foo;->bar(I)V`, `com.x.Foo.bar`, `DEX:CLASS:METHOD`, or any other spelling that
    /// [`MethodPattern`] lists. The signature is optional. Indexes are taken as they are.
    pub fn find_method(&self, text: &str) -> Result<MethodId> {
        let pattern = MethodPattern::parse(text);
        if let Some(id) = pattern.id {
            return Ok(id);
        }
        let Some(class) = &pattern.class else {
            bail!(
                InvalidInput,
                "`{text}` is no method; write Lcom/x/Foo;->bar(I)V, com.x.Foo.bar or 0:12:3"
            );
        };
        let classes = self.classes_named(class)?;
        let all = classes.methods.get_or_init(|| self.methods_by_name(&classes.ids));
        let same_name = match (named(all, &pattern.name), pattern.constructor_name()) {
            ([], Some(constructor)) => named(all, constructor),
            (found, _) => found,
        };
        let matching = self.narrow_down(same_name, &pattern);

        let (kind, problem, candidates) = match (&matching[..], same_name) {
            ([only], _) => return Ok(only.id),
            ([], []) => (ErrorKind::NotFound, "does not exist", &all[..]),
            ([], _) => (ErrorKind::NotFound, "does not exist", same_name),
            (several, _) => (ErrorKind::Ambiguous, "is ambiguous", several),
        };
        let candidates = candidates.iter().map(|Member { id, name }| format!("{id} {name}"));
        Err(with_candidates(kind, format_args!("method `{text}` {problem}"), candidates))
    }

    /// The definition of the method `name`, if its own class has one. A miss costs little here.
    pub(crate) fn definition(&self, name: &MethodName<'_>) -> Option<oattool_dex::Method<'a>> {
        let classes =
            self.classes.get_or_init(|| self.index_classes()).get(&*decode_mutf8(name.class()))?;
        let all = classes.methods.get_or_init(|| self.methods_by_name(&classes.ids));
        let mut same_name = named(all, &decode_mutf8(name.name())).iter();
        self.method(same_name.find(|member| member.name.signature() == name.signature())?.id)
    }

    /// The descriptors that differ from that of `class` only in the package or the letter case, which
    /// are the likeliest mistakes.
    pub fn classes_like(&self, class: &str) -> Vec<String> {
        let (classes, wanted) = (
            self.classes.get_or_init(|| self.index_classes()),
            simple_name(&class_descriptor(class)),
        );
        let alike = classes.keys().filter(|name| simple_name(name) == wanted);
        let mut alike: Vec<String> = alike.map(|name| name.to_string()).collect();
        alike.sort();
        alike
    }

    /// Those of several methods of one name that have the pattern's signature or source line.
    fn narrow_down(&self, overloads: &[Member<'a>], pattern: &MethodPattern) -> Vec<Member<'a>> {
        let mut matching = overloads.to_vec();
        matching.retain(|member| pattern.fits_signature(&member.name));
        let Some(line) = pattern.line.filter(|_| (2..=MOST_OVERLOADS).contains(&matching.len()))
        else {
            return matching;
        };
        let mut with_line = matching.clone();
        with_line.retain(|member| self.has_line(member.id, line));
        if with_line.is_empty() { matching } else { with_line }
    }

    fn has_line(&self, id: MethodId, line: u32) -> bool {
        let Some(Ok(Some(code))) = self.method(id).map(|method| method.code()) else {
            return false;
        };
        code.has_line(line) == Ok(true)
    }

    fn methods_by_name(&self, classes: &[ClassId]) -> Vec<Member<'a>> {
        let mut all = Vec::new();
        for &id in classes {
            let Some(class) = self.class(id) else { continue };
            let room = MAX_METHODS_PER_CLASS - all.len();
            for (method, position) in class.methods().zip(0..).take(room) {
                if let Ok(name) = method.and_then(|method| method.name()) {
                    all.push(Member { id: id.method(position), name });
                }
            }
        }
        all.sort_by_key(|member| decode_mutf8(member.name.name()));
        all
    }

    fn classes_named(&self, descriptor: &str) -> Result<&Definitions<'a>> {
        let classes = self.classes.get_or_init(|| self.index_classes());
        if let Some(found) = classes.get(descriptor) {
            return Ok(found);
        }
        if self.dex_files.iter().any(Option::is_none) {
            bail!(
                MissingCompanion,
                "class `{descriptor}` cannot be found without the DEX; supply the VDEX or \
                 APK, or use indexes such as 0:12:3"
            );
        }
        let candidates = self
            .classes_like(descriptor)
            .into_iter()
            .map(|name| format!("{} {name}", classes[&*name].ids[0]));
        let problem = format_args!("class `{descriptor}` does not exist");
        Err(with_candidates(ErrorKind::NotFound, problem, candidates))
    }

    fn index_classes(&self) -> HashMap<Cow<'a, str>, Definitions<'a>> {
        let mut classes: HashMap<Cow<'a, str>, Definitions<'a>> = HashMap::new();
        for (dex, index) in self.dex_files.iter().zip(0..) {
            let Some(dex) = dex else { continue };
            let mut name_bytes = 0;
            for position in 0..dex.class_count() {
                let Ok(descriptor) = dex.class(position).and_then(|class| class.descriptor())
                else {
                    continue;
                };
                name_bytes += descriptor.len();
                if name_bytes > MAX_CLASS_NAME_BYTES {
                    break;
                }
                classes
                    .entry(decode_mutf8(descriptor))
                    .or_default()
                    .ids
                    .push(ClassId::new(index, position));
            }
        }
        classes
    }
}

impl fmt::Debug for Names<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Names").field("dex_files", &self.dex_files).finish_non_exhaustive()
    }
}

/// The methods with this bare name, among `sorted` ones.
fn named<'m, 'a>(sorted: &'m [Member<'a>], name: &str) -> &'m [Member<'a>] {
    let start = sorted.partition_point(|member| *decode_mutf8(member.name.name()) < *name);
    let end = sorted.partition_point(|member| *decode_mutf8(member.name.name()) <= *name);
    &sorted[start..end]
}

/// A descriptor without its package, in lower case.
fn simple_name(descriptor: &str) -> String {
    descriptor.rsplit('/').next().unwrap_or(descriptor).trim_start_matches('L').to_lowercase()
}

fn with_candidates(
    kind: ErrorKind,
    problem: fmt::Arguments<'_>,
    candidates: impl ExactSizeIterator<Item = String>,
) -> Error {
    let count = candidates.len();
    let mut lines = vec![format!("{problem}{}", if count > 0 { "; candidates:" } else { "" })];
    lines.extend(candidates.take(MOST_CANDIDATES));
    if count > MOST_CANDIDATES {
        lines.push(format!("and {} more", count - MOST_CANDIDATES));
    }
    Error::new(kind, lines.join("\n  "))
}
