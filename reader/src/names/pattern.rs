//! The one parser of method names, as people type them or paste them from other tools.

use oattool_dex::{MethodName, decode_mutf8};

use super::java::{class_descriptor, spell_types};
use crate::base::text::parse_number;
use crate::tables::{ClassId, MethodId};

/// What may stand between a class and its method. The first that occurs is taken.
const SEPARATORS: [&str; 5] = ["->", ";.", "::", "#", "."];

/// A method's name in any of the usual spellings, taken apart.
///
/// | From | Example |
/// |---|---|
/// | `oattool list` | `0:12:3`, `La/B;->c(I)V` |
/// | `oattool dump`, dexdump | `La/B;.c:(I)V` |
/// | oatdump, symbol tables | `void a.B.c(int)` |
/// | jadx | `a.B.c(int):void` |
/// | Stack traces | `at a.B.c(B.java:12)`, `a.B.c+36` |
/// | Javadoc, method references, Frida | `a.B#c`, `a.B::c`, `a.B.$init` |
///
/// [`Names::find_method`](crate::Names::find_method) finds the one method that such a name means.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct MethodPattern {
    pub(super) id: Option<MethodId>,
    /// The descriptor of the class.
    pub(super) class: Option<String>,
    pub(super) name: String,
    /// From the opening parenthesis on, as it was written.
    signature: String,
    /// In Java spelling, like `returns`. `None` where the text does not say.
    parameters: Option<Vec<String>>,
    returns: Option<String>,
    /// The source line of a stack trace.
    pub(super) line: Option<u32>,
}

impl MethodPattern {
    /// Takes `text` apart. Every text is some pattern; a bare word is a method of any class.
    pub fn parse(text: &str) -> Self {
        let text = without_offset(text.trim());
        if let Some([dex, class, position]) = indexes(text) {
            return Self { id: Some(ClassId::new(dex, class).method(position)), ..Self::default() };
        }
        let (path, signature) = text.split_at(text.find('(').unwrap_or(text.len()));
        let mut pattern = Self { signature: signature.to_owned(), ..Self::default() };
        // dexdump has a colon before the signature.
        let path = pattern.take_return_type(path.trim_end_matches([' ', ':']));
        pattern.take_class_and_name(path);
        if let Some((inside, after)) =
            signature.strip_prefix('(').and_then(|rest| rest.split_once(')'))
        {
            pattern.take_signature(inside, after.trim());
        }
        pattern
    }

    /// Takes the words before `a.B.c`, of which the last is the return type, and gives the rest.
    fn take_return_type<'t>(&mut self, path: &'t str) -> &'t str {
        // A name itself may have spaces, as Kotlin's tests do. Then no class follows the last one.
        let Some((before, rest)) = path.rsplit_once(' ') else { return path };
        if before.contains("->") || !SEPARATORS.iter().any(|separator| rest.contains(separator)) {
            return path;
        }
        // `at` starts a line of a stack trace.
        let word = before.split_whitespace().last().filter(|&word| word != "at");
        self.returns = word.map(java_type);
        rest
    }

    fn take_class_and_name(&mut self, path: &str) {
        self.name = path.to_owned();
        for separator in SEPARATORS {
            if let Some((class, name)) = path.rsplit_once(separator) {
                let end = if separator == ";." { ";" } else { "" };
                self.class = Some(class_descriptor(&format!("{class}{end}")));
                self.name = name.to_owned();
                return;
            }
        }
    }

    /// `inside` is what stands in the parentheses, and `after` what follows them.
    fn take_signature(&mut self, inside: &str, after: &str) {
        if is_source_place(inside) {
            self.line = inside.rsplit_once(':').and_then(|(_, line)| line.parse().ok());
            // Without its file, ART prints the bytecode position where the line would be.
            self.line = self.line.filter(|_| !inside.starts_with("Unknown Source"));
            return;
        }
        if let Some(returns) = after.strip_prefix(':') {
            self.returns = Some(java_type(returns));
        }
        let is_java = self.returns.is_some();
        self.parameters = match spell_types(inside) {
            Some(types) if !is_java => Some(types),
            _ if inside.trim().is_empty() => Some(Vec::new()),
            _ => Some(without_generics(inside).split(',').map(java_type).collect()),
        };
        if !is_java && !after.is_empty() && !after.starts_with("throws ") {
            self.returns =
                Some(spell_types(after).map_or_else(|| after.to_owned(), |types| types.concat()));
        }
    }

    /// The bare name of the method. A constructor's is `<init>`, also if it was written `$init`.
    pub fn name(&self) -> &str {
        self.constructor_name().filter(|_| self.name.starts_with('$')).unwrap_or(&self.name)
    }

    /// The descriptor of the class that it names, such as `Lcom/x/Foo;`.
    pub fn class(&self) -> Option<&str> {
        self.class.as_deref()
    }

    /// The name that a DEX has for a constructor that Frida calls `$init`.
    pub(super) fn constructor_name(&self) -> Option<&'static str> {
        match self.name.as_str() {
            "$init" => Some("<init>"),
            "$clinit" => Some("<clinit>"),
            _ => None,
        }
    }

    /// Whether the types that the pattern states, if any, are those of `method`.
    pub fn fits_signature(&self, method: &MethodName<'_>) -> bool {
        if self.parameters.is_none() && self.returns.is_none() {
            return true;
        }
        let signature = method.signature();
        let (parameters, returns) = signature[1..].rsplit_once(')').unwrap_or_default();
        let fits = |written: &[String], descriptors: &str| {
            let actual = spell_types(descriptors).unwrap_or_default();
            written.len() == actual.len()
                && written.iter().zip(&actual).all(|(w, a)| names_type(w, a))
        };
        signature == self.signature
            || self.parameters.as_ref().is_none_or(|written| fits(written, parameters))
                && (self.returns.is_none() || fits(self.returns.as_slice(), returns))
    }

    /// Whether the pattern is a part of this method's name, as a search takes it. A bare word may
    /// be anywhere in the method's own name. With a class, that must end the method's class, and
    /// the name must start the method's. `name` is `None` if the DEX is not at hand.
    pub fn is_part_of(&self, id: MethodId, name: Option<&MethodName<'_>>) -> bool {
        let (None, Some(method)) = (self.id, name) else {
            return self.id == Some(id);
        };
        let (own, wanted) = (decode_mutf8(method.name()), self.name.as_str());
        let has_name = match (&self.class, self.signature.is_empty()) {
            (None, true) => own.contains(wanted),
            (None, false) => own.ends_with(wanted),
            (Some(_), true) => own.starts_with(wanted),
            (Some(_), false) => own == wanted,
        };
        let has_class = |class: &String| {
            decode_mutf8(method.class()).ends_with(class.strip_prefix('L').unwrap_or(class))
        };
        // A signature that is still being typed, such as `(I`, is taken as a start.
        let is_unfinished = !self.signature.is_empty() && !self.signature.contains(')');
        (has_name || self.constructor_name() == Some(&own))
            && self.class.as_ref().is_none_or(has_class)
            && (self.fits_signature(method) && !is_unfinished
                || method.signature().starts_with(&self.signature) && !self.signature.is_empty())
    }
}

/// The numbers of an id such as `0:12:3`.
pub(super) fn indexes<const N: usize>(text: &str) -> Option<[u32; N]> {
    text.split(':').map(parse_number).collect::<Option<Vec<u32>>>()?.try_into().ok()
}

/// `text` without the `+36` or `+0x24` that a backtrace appends.
fn without_offset(text: &str) -> &str {
    match text.rsplit_once('+') {
        Some((name, offset)) if parse_number(offset).is_some() => name,
        _ => text,
    }
}

/// Whether a stack trace has this in the parentheses, where a signature has types.
fn is_source_place(inside: &str) -> bool {
    inside.contains(':')
        || inside.ends_with(".java")
        || inside.ends_with(".kt")
        || ["Native Method", "Native method", "Unknown Source", "SourceFile"].contains(&inside)
}

/// The type in a piece of Java, such as `final String... names`.
fn java_type(text: &str) -> String {
    let text = without_generics(text).replace("...", "[] ");
    text.split_whitespace().find(|&word| word != "final").unwrap_or_default().to_owned()
}

/// `Map<K, V>` as `Map`. A DEX keeps no more in a signature.
fn without_generics(text: &str) -> String {
    let (mut plain, mut depth) = (String::new(), 0_usize);
    for character in text.chars() {
        match character {
            '<' => depth += 1,
            '>' => depth = depth.saturating_sub(1),
            _ if depth == 0 => plain.push(character),
            _ => {}
        }
    }
    plain
}

/// Whether `written` means the type `actual`. It may leave out the package, and have a dot before
/// an inner class.
fn names_type(written: &str, actual: &str) -> bool {
    let (written, actual) = (written.replace('$', "."), actual.replace('$', "."));
    actual
        .strip_suffix(&written)
        .is_some_and(|package| package.is_empty() || package.ends_with('.'))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Class, name, parameters, return type and line, with `?` for what is not said.
    fn parts(text: &str) -> String {
        let pattern = MethodPattern::parse(text);
        let or_open = |part: Option<String>| part.unwrap_or_else(|| "?".to_owned());
        let parts = [
            or_open(pattern.class),
            pattern.name,
            or_open(pattern.parameters.map(|types| types.join(","))),
            or_open(pattern.returns),
            or_open(pattern.line.map(|line| line.to_string())),
        ];
        parts.join("|")
    }

    #[test]
    fn each_spelling_is_taken_apart() {
        for (text, expected) in [
            ("La/B;->c(I[La/D;)V", "La/B;|c|int,a.D[]|void|?"),
            ("La/B;.c:()I", "La/B;|c||int|?"),
            ("La/B;->c()I+0x5", "La/B;|c||int|?"),
            ("a.B.c(I)", "La/B;|c|int|?|?"),
            ("int a.B.c(java.lang.String)", "La/B;|c|java.lang.String|int|?"),
            ("public static B a.B.c(I)", "La/B;|c|I|B|?"),
            ("a.B.c(int, Map<K, V> m, final String... s):int", "La/B;|c|int,Map,String[]|int|?"),
            ("\tat a.B.c(B.java:12)", "La/B;|c|?|?|12"),
            ("a.B.c(Unknown Source:12)", "La/B;|c|?|?|?"),
            ("a.B.c(Native Method)", "La/B;|c|?|?|?"),
            ("a.B.c+36", "La/B;|c|?|?|?"),
            ("a.B#c", "La/B;|c|?|?|?"),
            ("a.B::c", "La/B;|c|?|?|?"),
            ("a.B$C.<init>", "La/B$C;|<init>|?|?|?"),
            ("a.B.adds two", "La/B;|adds two|?|?|?"),
            ("c", "?|c|?|?|?"),
        ] {
            assert_eq!(parts(text), expected, "{text}");
        }
        assert_eq!(MethodPattern::parse("0:0x10:3").id, Some(ClassId::new(0, 16).method(3)));
    }

    #[test]
    fn a_type_may_leave_out_its_package_but_no_part_of_its_name() {
        assert!(names_type("String[]", "java.lang.String[]"));
        assert!(names_type("Map.Entry", "java.util.Map$Entry"));
        assert!(!names_type("String", "java.lang.MyString"));
        assert!(!names_type("int", "a.Point"));
    }
}
