//! Comparing the classes of one app with those of its next build.

use std::collections::BTreeMap;

use oattool_dex::internal::{outline, outline_of_fields};
use oattool_dex::{Class, Dex, Dialect, decode_mutf8};
use similar::TextDiff;

use super::change::{Change, Counts, What};
use super::noise::without_numbering;
use crate::dex_files::DexFiles;
use crate::report::Result;

const CONTEXT_LINES: usize = 3;
/// Comparing takes time by the product of the lines and the differences.
const MOST_TIME: std::time::Duration = std::time::Duration::from_secs(2);

/// An input, with the indexes of the DEX files that are the app's.
pub(super) type Side = (DexFiles, Vec<usize>);

/// A class or a method: its true name, and its lines without noise.
struct Item<T> {
    name: String,
    lines: Vec<String>,
    inside: T,
}

type Methods = BTreeMap<String, Vec<Item<()>>>;

/// The changes, and the counts of classes and of methods.
pub(super) fn compare(
    old: Option<&Side>,
    new: Option<&Side>,
) -> Result<(Vec<Change>, Counts, Counts)> {
    let (mut changes, mut classes, mut methods) =
        (Vec::new(), Counts::default(), Counts::default());
    let (mut before, mut after) = (classes_of(old)?, classes_of(new)?);
    let keys: std::collections::BTreeSet<String> =
        before.keys().chain(after.keys()).cloned().collect();
    for key in keys {
        let read = |side: Option<&Side>, all: Option<Vec<(Dex<'_>, Class<'_>)>>| {
            let dialect = side.map(|(holder, _)| holder.dialect()).unwrap_or_default();
            all.into_iter()
                .flatten()
                .map(|(dex, class)| read_class(&dex, class, dialect))
                .collect::<Result<Vec<_>>>()
        };
        let is_same = |a: &Item<Methods>, b: &Item<Methods>| {
            a.lines == b.lines && bodies(&a.inside).eq(bodies(&b.inside))
        };
        for pair in
            unmatched(read(old, before.remove(&key))?, read(new, after.remove(&key))?, is_same)
        {
            let (what, name) = describe(&pair);
            classes.add(what, 1);
            match pair {
                (Some(old), Some(new)) => {
                    changes.extend((old.lines != new.lines).then(|| Change {
                        name,
                        what,
                        diff: Some(hunks(&old.lines, &new.lines)),
                    }));
                    compare_methods(old.inside, new.inside, &mut changes, &mut methods);
                }
                (old, new) => {
                    methods.add(what, old.or(new).map_or(0, |class| bodies(&class.inside).count()));
                    changes.push(Change { name, what, diff: None });
                }
            }
        }
    }
    changes.retain(|_| old.is_some() && new.is_some());
    Ok((changes, classes, methods))
}

fn compare_methods(
    mut before: Methods,
    after: Methods,
    changes: &mut Vec<Change>,
    counts: &mut Counts,
) {
    let mut groups: Vec<_> = after
        .into_iter()
        .map(|(key, new)| (before.remove(&key).unwrap_or_default(), new))
        .collect();
    groups.extend(before.into_values().map(|old| (old, Vec::new())));
    for pair in
        groups.into_iter().flat_map(|(old, new)| unmatched(old, new, |a, b| a.lines == b.lines))
    {
        let (what, name) = describe(&pair);
        counts.add(what, 1);
        let [old, new] =
            [pair.0, pair.1].map(|method| method.map(|it| it.lines).unwrap_or_default());
        changes.push(Change { name, what, diff: Some(hunks(&old, &new)) });
    }
}

type Pair<T> = (Option<Item<T>>, Option<Item<T>>);

/// Of namesakes, which differ only in their numbering: those without an equal, paired in their order.
fn unmatched<T>(
    mut old: Vec<Item<T>>,
    mut new: Vec<Item<T>>,
    is_same: impl Fn(&Item<T>, &Item<T>) -> bool,
) -> Vec<Pair<T>> {
    new.retain(|item| {
        old.iter().position(|other| is_same(other, item)).map(|equal| old.remove(equal)).is_none()
    });
    let (count, mut old, mut new) = (old.len().max(new.len()), old.into_iter(), new.into_iter());
    (0..count).map(|_| (old.next(), new.next())).collect()
}

fn describe<T>(pair: &Pair<T>) -> (What, String) {
    match pair {
        (None, new) => (What::Added, new.iter().map(|it| &*it.name).collect()),
        (Some(old), None) => (What::Removed, old.name.clone()),
        (Some(_), Some(new)) => (What::Changed, new.name.clone()),
    }
}

fn bodies(methods: &Methods) -> impl Iterator<Item = (&String, &Vec<String>)> {
    methods.iter().flat_map(|(key, same)| same.iter().map(move |method| (key, &method.lines)))
}

fn hunks(old: &[String], new: &[String]) -> String {
    let [old, new] = [old, new].map(|lines| {
        lines.iter().map(|line| format!("{}\n", crate::escape(line))).collect::<String>()
    });
    TextDiff::configure()
        .timeout(MOST_TIME)
        .diff_lines(&old, &new)
        .unified_diff()
        .context_radius(CONTEXT_LINES)
        .to_string()
}

fn classes_of(side: Option<&Side>) -> Result<BTreeMap<String, Vec<(Dex<'_>, Class<'_>)>>> {
    let mut all: BTreeMap<String, Vec<_>> = BTreeMap::new();
    for (holder, index) in
        side.iter().flat_map(|(holder, indexes)| indexes.iter().map(move |&index| (holder, index)))
    {
        let dex = holder.dex(index)?;
        dex.method_count()?;
        for position in 0..dex.class_count() {
            let class = dex.class(position)?;
            all.entry(without_numbering(&decode_mutf8(class.descriptor()?)).into())
                .or_default()
                .push((dex, class));
        }
    }
    Ok(all)
}

fn read_class(dex: &Dex<'_>, class: Class<'_>, dialect: Dialect) -> Result<Item<Methods>> {
    let plain = |line: String| without_numbering(&line).into_owned();
    let mut lines = vec![format!("access {:#x}", class.access_flags())];
    lines.extend(class.superclass()?.map(|above| format!("extends {}", decode_mutf8(above))));
    lines.extend(
        class.interface_descriptors()?.iter().map(|it| format!("implements {}", decode_mutf8(it))),
    );
    let mut lines: Vec<_> = lines.into_iter().map(plain).collect();
    for (field, value) in outline_of_fields(dex, &class)? {
        lines.push(plain(field) + &value.map(|value| format!(" = {value}")).unwrap_or_default());
    }
    let mut methods = Methods::new();
    for method in class.methods() {
        let method = method?;
        let (name, mut lines) =
            (method.name()?.to_string(), vec![format!("access {:#x}", method.access_flags())]);
        lines.extend(
            method
                .code()?
                .map(|code| outline(dex, &code, dialect))
                .transpose()?
                .into_iter()
                .flatten()
                .map(plain),
        );
        methods.entry(plain(name.clone())).or_default().push(Item { name, lines, inside: () });
    }
    // Namesakes come in the order of their numbers, which is noise.
    methods.values_mut().for_each(|same| same.sort_by(|a, b| a.lines.cmp(&b.lines)));
    Ok(Item { name: decode_mutf8(class.descriptor()?).into(), lines, inside: methods })
}
