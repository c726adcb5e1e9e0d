//! Two apps, compared by meaning. What only moved is no difference.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Write;
use std::hash::Hash;

use oattool_dex::Dex;

use super::bytecode;
use super::companions::App;
use super::difference::{Difference, Topic, Value};
use super::members::{AppClass, AppMethod};
use crate::base::error::bail;
use crate::base::{OatOffset, Result};
use crate::code::Code;
use crate::oat::Oat;
use crate::tables::Entry;

/// Code up to this size is simply compared. Longer code is remembered, as many methods may share it.
const SHORT_CODE: usize = 1024;
/// How many times over the code may be compared. Only methods that overlap come near this.
const MOST_PASSES: usize = 64;

/// # Comparing
impl App<'_> {
    /// How `other` differs from this one in header fields, keys, records, class status, native
    /// code, and the contents of the DEX files that both have at hand.
    ///
    /// Classes and methods are matched by position, or by name where the two DEX files differ and
    /// both are at hand. The soname, the build ID and the maps are not compared.
    pub fn diff(&self, other: &App<'_>) -> Result<Vec<Difference>> {
        let oats = [self.oat(), other.oat()];
        let mut differ =
            Differ { apps: [self, other], code: CodeComparer::new(oats), found: Vec::new() };
        differ.compare_headers();
        differ.compare_keys();
        for index in 0..self.dex_count().max(other.dex_count()) {
            differ.compare_records(index)?;
        }
        differ.found.extend(bytecode::compare([self, other])?);
        Ok(differ.found)
    }
}

struct Differ<'s> {
    apps: [&'s App<'s>; 2],
    code: CodeComparer<'s>,
    found: Vec<Difference>,
}

/// How the classes and methods of two DEX files are paired.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Matching {
    ByPosition,
    ByName,
}

impl<'s> Differ<'s> {
    fn note(
        &mut self,
        topic: Topic,
        name: Option<&str>,
        field: &'static str,
        values: [Option<Value>; 2],
    ) {
        if values[0] != values[1] {
            self.found.push(Difference::new(topic, name.map(str::to_owned), field, values));
        }
    }

    fn compare_headers(&mut self) {
        let [first, second] = self.apps.map(|app| header_fields(app.oat()));
        for ((field, first), (_, second)) in first.into_iter().zip(second) {
            self.note(Topic::Header, None, field, [first, second]);
        }
    }

    fn compare_keys(&mut self) {
        let mut keys: BTreeMap<&[u8], [Option<&[u8]>; 2]> = BTreeMap::new();
        for (side, app) in self.apps.into_iter().enumerate() {
            for (key, value) in app.oat().keys() {
                keys.entry(key).or_default()[side] = Some(value);
            }
        }
        // As bytes, since two values that are not UTF-8 may give the same text.
        for (key, values) in keys.into_iter().filter(|(_, values)| values[0] != values[1]) {
            let name = String::from_utf8_lossy(key).into_owned();
            let values = values.map(|value| value.map(text));
            self.found.push(Difference::new(Topic::Key, Some(name), "value", values));
        }
    }

    fn compare_records(&mut self, index: usize) -> Result<()> {
        let topic = Topic::Dex(index);
        let records = self.apps.map(|app| app.oat().records().get(index));
        self.note(topic, None, "location", records.map(|record| Some(text(record?.location()))));
        let [Some(first), Some(second)] = records else {
            return Ok(());
        };
        self.note(topic, None, "checksum", [number(first.checksum()), number(second.checksum())]);

        let dex_files = [self.apps[0].dex(index)?, self.apps[1].dex(index)?];
        let signatures = match (first.signature(), second.signature(), dex_files) {
            (Some(first), Some(second), _) => Some([first, second]),
            (.., [Some(a), Some(b)]) if first.checksum() != second.checksum() => {
                Some([a.signature(), b.signature()])
            }
            _ => None,
        };
        if let Some(signatures) = signatures {
            self.note(topic, None, "sha1", signatures.map(|signature| Some(hex(&signature))));
        }

        match dex_files {
            [Some(a), Some(b)] if a.signature() != b.signature() => {
                self.compare_classes(index, dex_files, Matching::ByName)
            }
            // It is one DEX, so either's names serve for both.
            [a, b] if first.class_count() == second.class_count() => {
                self.compare_classes(index, [a.or(b); 2], Matching::ByPosition)
            }
            _ => self.compare_classes(index, dex_files, Matching::ByPosition),
        }
    }

    fn compare_classes(
        &mut self,
        index: usize,
        dex_files: [Option<Dex<'s>>; 2],
        matching: Matching,
    ) -> Result<()> {
        let classes = |side: usize| -> Result<Vec<AppClass<'s>>> {
            AppClass::all(self.apps[side].oat(), index, dex_files[side])?.collect()
        };
        let name = |class: &AppClass<'_>| class.name().map(str::to_owned);
        for pair in pair_up(classes(0)?, classes(1)?, matching, name) {
            let pair = pair.each_ref().map(Option::as_ref);
            let Some(either) = pair[1].or(pair[0]) else { continue };
            let statuses = pair.map(|class| Some(class?.compiled().status()));
            if statuses[0] != statuses[1] {
                let values = statuses.map(|status| Some(Value::Text(status?.to_string())));
                self.note(Topic::Class(either.id()), either.name(), "status", values);
            }
            if pair.iter().flatten().any(|class| class.compiled().entry_count() > 0) {
                self.compare_methods(pair, matching)?;
            }
        }
        Ok(())
    }

    fn compare_methods(
        &mut self,
        classes: [Option<&AppClass<'s>>; 2],
        matching: Matching,
    ) -> Result<()> {
        let methods = |side: usize| -> Result<Vec<AppMethod<'s>>> {
            classes[side].into_iter().flat_map(AppClass::methods).collect()
        };
        let name = |method: &AppMethod<'_>| method.name().map(ToString::to_string);
        for [first, second] in pair_up(methods(0)?, methods(1)?, matching, name) {
            let codes = [native_code(first.as_ref())?, native_code(second.as_ref())?];
            let is_same = match &codes {
                [Some((_, first)), Some((_, second))] => self.code.is_same(first, second)?,
                [first, second] => first.is_none() && second.is_none(),
            };
            if let Some(either) = second.or(first).filter(|_| !is_same) {
                let values =
                    codes.map(|code| code.map(|(entry, code)| Value::Code(entry, code.size())));
                self.found.push(Difference::new(
                    Topic::Method(either.id()),
                    name(&either),
                    "code",
                    values,
                ));
            }
        }
        Ok(())
    }
}

fn native_code<'s>(method: Option<&AppMethod<'s>>) -> Result<Option<(Entry, Code<'s>)>> {
    match method {
        Some(method) => Ok(method.entry().zip(method.code()?)),
        None => Ok(None),
    }
}

fn header_fields(oat: &Oat<'_>) -> [(&'static str, Option<Value>); 8] {
    let trampolines: Vec<&str> = oat.trampolines().map(|(name, _)| name).collect();
    [
        ("version", number(oat.version())),
        ("isa", Some(Value::Text(oat.isa().to_string()))),
        ("isa features", number(oat.isa_features())),
        ("checksum", number(oat.checksum())),
        ("image patch delta", oat.image_patch_delta().and_then(number)),
        ("boot oat checksum", oat.boot_oat_checksum().and_then(number)),
        ("boot oat address", oat.boot_oat_address().and_then(number)),
        ("trampolines", (!trampolines.is_empty()).then(|| Value::Text(trampolines.join(", ")))),
    ]
}

fn number(number: impl Into<i64>) -> Option<Value> {
    Some(Value::Number(number.into()))
}

fn text(bytes: &[u8]) -> Value {
    Value::Text(String::from_utf8_lossy(bytes).into_owned())
}

fn hex(bytes: &[u8]) -> Value {
    let mut digits = String::new();
    for byte in bytes {
        let _ = write!(digits, "{byte:02x}");
    }
    Value::Text(digits)
}

/// Pairs the items of two lists, in the order of `first` and then of what only `second` has.
fn pair_up<T, K: Hash + Eq>(
    first: Vec<T>,
    second: Vec<T>,
    matching: Matching,
    name: impl Fn(&T) -> K,
) -> Vec<[Option<T>; 2]> {
    // Of several items with one name, the earliest is at the end, and is taken first.
    let mut positions: HashMap<K, Vec<usize>> = HashMap::new();
    if matching == Matching::ByName {
        for (position, item) in second.iter().enumerate().rev() {
            positions.entry(name(item)).or_default().push(position);
        }
    }
    let mut unpaired: Vec<Option<T>> = second.into_iter().map(Some).collect();
    let mut pairs = Vec::with_capacity(first.len());
    for (position, item) in first.into_iter().enumerate() {
        let partner_at = match matching {
            Matching::ByPosition => Some(position),
            Matching::ByName => positions.get_mut(&name(&item)).and_then(Vec::pop),
        };
        let partner = partner_at.and_then(|at| unpaired.get_mut(at)?.take());
        pairs.push([Some(item), partner]);
    }
    pairs.extend(unpaired.into_iter().flatten().map(|item| [None, Some(item)]));
    pairs
}

/// Tells whether two methods, one of each file, have the same native code.
struct CodeComparer<'s> {
    oats: [&'s Oat<'s>; 2],
    /// Whether the long code at these two offsets is equal.
    known: HashMap<[OatOffset; 2], bool>,
    /// How many more bytes of long code may be compared.
    budget: usize,
}

impl<'s> CodeComparer<'s> {
    fn new(oats: [&'s Oat<'s>; 2]) -> Self {
        let budget = MOST_PASSES.saturating_mul(oats[0].text().len() + oats[1].text().len());
        Self { oats, known: HashMap::new(), budget }
    }

    fn is_same(&mut self, first: &Code<'_>, second: &Code<'_>) -> Result<bool> {
        if first.size() != second.size() || first.frame().ok() != second.frame().ok() {
            return Ok(false);
        }
        // If the second file still has the first's code in its old place, but the method runs equal
        // bytes elsewhere, that is other code: its relative calls and its tables differ.
        let [first_text, second_text] = self.oats.map(Oat::text_range);
        let old_place = second_text.start + (first.offset() - first_text.start);
        let has_same_text_size = self.oats[0].text().len() == self.oats[1].text().len();
        if second.offset() != old_place
            && has_same_text_size
            && self.is_also_at(first, old_place)?
        {
            return Ok(false);
        }
        self.is_also_at(first, second.offset())
    }

    /// Whether the second file has the bytes of the first's `code` at `offset`.
    fn is_also_at(&mut self, code: &Code<'_>, offset: OatOffset) -> Result<bool> {
        let size = code.bytes().len();
        let is_equal = || self.oats[1].0.data().get(offset..offset + size) == Some(code.bytes());
        if size <= SHORT_CODE {
            return Ok(is_equal());
        }
        let offsets = [code.offset(), offset];
        if let Some(&known) = self.known.get(&offsets) {
            return Ok(known);
        }
        if size > self.budget {
            bail!(Damaged, "the methods overlap each other; the files are damaged");
        }
        self.budget -= size;
        Ok(*self.known.entry(offsets).or_insert(is_equal()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn items_of_one_name_are_paired_in_order() {
        let pairs = |matching| {
            pair_up(vec!["a1", "b1", "a2"], vec!["a3", "a4", "c1", "d1"], matching, |item| {
                &item[..1]
            })
        };
        let by_name = [
            [Some("a1"), Some("a3")],
            [Some("b1"), None],
            [Some("a2"), Some("a4")],
            [None, Some("c1")],
            [None, Some("d1")],
        ];
        assert_eq!(pairs(Matching::ByName), by_name);
        assert_eq!(
            pairs(Matching::ByPosition)[2..],
            [[Some("a2"), Some("c1")], [None, Some("d1")]]
        );
    }
}
