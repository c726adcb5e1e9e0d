//! `diff`: two files by meaning. What only moved is no difference.

use std::collections::{BTreeMap, HashMap};
use std::io::{BufWriter, Stdout, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};
use oattool_dex::Dex;
use oattool_reader::{Code, Entry, Oat};
use serde_json::{Value, json};

use super::members::{self, ClassRow, MethodRow};
use crate::print::{self, Status};
use crate::subject::{CompanionArgs, Files, Subject};

/// Compare two OAT files by meaning, not by offset
///
/// The exit status is 1 if they differ.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  oattool diff base.odex patched.odex")]
pub(crate) struct Args {
    /// The first OAT file
    a: PathBuf,
    /// The second OAT file
    b: PathBuf,
    /// Print one JSON object for each difference
    #[arg(long)]
    json: bool,
    /// They go with the first file; names found there serve for both
    #[command(flatten)]
    companions: CompanionArgs,
}

pub(crate) fn run(args: &Args) -> Result<Status> {
    let (name_a, name_b) = (|| args.a.display().to_string(), || args.b.display().to_string());
    let files_a = Files::open(&args.a, &args.companions).with_context(name_a)?;
    let files_b = Files::open(&args.b, &CompanionArgs::default()).with_context(name_b)?;
    let (a, b) = (files_a.subject().with_context(name_a)?, files_b.subject().with_context(name_b)?);
    let budget = 64 * (a.oat.text().len() + b.oat.text().len());
    let mut differ = Differ {
        a: &a,
        b: &b,
        json: args.json,
        out: print::stdout(),
        status: Status::Fine,
        compared: HashMap::new(),
        budget,
    };
    differ.compare()?;
    differ.out.flush()?;
    Ok(differ.status)
}

struct Differ<'s, 'a> {
    a: &'s Subject<'a>,
    b: &'s Subject<'a>,
    json: bool,
    out: BufWriter<Stdout>,
    status: Status,
    /// Whether long code at these two offsets is equal, since many methods may share it.
    compared: HashMap<(u32, u32), bool>,
    /// How many more bytes of long code may be compared. Only methods that overlap use it up.
    budget: usize,
}

/// What a difference is about.
struct Topic<'t> {
    kind: &'static str,
    id: Option<String>,
    name: Option<&'t str>,
    field: &'t str,
}

fn header_fields(oat: &Oat<'_>) -> Vec<(&'static str, Value)> {
    let trampolines: Vec<&str> = oat.trampolines().map(|(name, _)| name).collect();
    vec![
        ("version", json!(oat.version())),
        ("isa", json!(oat.isa().name())),
        ("isa features", json!(oat.isa_features())),
        ("checksum", json!(oat.checksum())),
        ("image patch delta", json!(oat.image_patch_delta())),
        ("boot oat checksum", json!(oat.boot_oat_checksum())),
        ("boot oat address", json!(oat.boot_oat_address())),
        ("trampolines", json!((!trampolines.is_empty()).then(|| trampolines.join(", ")))),
    ]
}

/// Pairs the rows that have the same key, in the order of `a` and then of what only `b` has.
fn pair_up<T, K: std::hash::Hash + Eq>(
    a: Vec<T>,
    b: Vec<T>,
    key: impl Fn(usize, &T) -> K,
) -> Vec<(Option<T>, Option<T>)> {
    let mut positions: HashMap<K, Vec<usize>> = HashMap::new();
    b.iter()
        .enumerate()
        .rev()
        .for_each(|(index, row)| positions.entry(key(index, row)).or_default().push(index));
    let mut rest: Vec<Option<T>> = b.into_iter().map(Some).collect();
    let partner = |(index, row): (usize, T)| {
        let other =
            positions.get_mut(&key(index, &row)).and_then(Vec::pop).and_then(|at| rest[at].take());
        (Some(row), other)
    };
    let paired: Vec<_> = a.into_iter().enumerate().map(partner).collect();
    paired.into_iter().chain(rest.into_iter().flatten().map(|row| (None, Some(row)))).collect()
}

impl<'a> Differ<'_, 'a> {
    fn compare(&mut self) -> Result<()> {
        let (a, b) = (&self.a.oat, &self.b.oat);
        for ((field, before), (_, after)) in header_fields(a).into_iter().zip(header_fields(b)) {
            self.report(Topic { kind: "header", id: None, name: None, field }, before, after)?;
        }
        let mut keys: BTreeMap<&[u8], [Option<&[u8]>; 2]> = BTreeMap::new();
        for (side, oat) in [a, b].into_iter().enumerate() {
            oat.keys().for_each(|(key, value)| keys.entry(key).or_default()[side] = Some(value));
        }
        for (key, [before, after]) in
            keys.into_iter().filter(|(_, [before, after])| before != after)
        {
            let topic = Topic { kind: "key", id: None, name: Some(&print::lossy(key)), field: "" };
            self.print(topic, json!(before.map(print::lossy)), json!(after.map(print::lossy)))?;
        }
        let mut has_warned = false;
        (0..a.records().len().max(b.records().len()))
            .try_for_each(|index| self.compare_records(index, &mut has_warned))
    }

    fn compare_records(&mut self, index: usize, has_warned: &mut bool) -> Result<()> {
        let topic = |field: &'static str| Topic {
            kind: "dex",
            id: Some(index.to_string()),
            name: None,
            field,
        };
        let records = [self.a, self.b].map(|subject| subject.oat.records().get(index));
        let [before, after] =
            records.map(|record| json!(record.map(|record| print::lossy(record.location()))));
        self.report(topic("location"), before, after)?;
        let [Some(a), Some(b)] = records else {
            return Ok(());
        };
        self.report(topic("checksum"), json!(a.checksum()), json!(b.checksum()))?;

        let (dex_a, dex_b) = (self.a.dex(index)?, self.b.dex(index)?);
        let sha1 = |dex: Option<Dex<'_>>| dex.map(|dex| dex.signature());
        let signatures = a
            .signature()
            .zip(b.signature())
            .or(sha1(dex_a).zip(sha1(dex_b)).filter(|_| a.checksum() != b.checksum()));
        if let Some((before, after)) = signatures {
            self.report(topic("sha1"), json!(print::hex(&before)), json!(print::hex(&after)))?;
        }

        // Two different DEX files are matched by name. Otherwise indexes do, and either's names serve.
        let by_name = dex_a.zip(dex_b).is_some_and(|(a, b)| a.signature() != b.signature());
        let shared = dex_a.or(dex_b).filter(|_| a.class_count() == b.class_count());
        if dex_a.is_none() && dex_b.is_none() {
            members::dex_or_hint(self.a, index, has_warned)?;
        }
        let (dex_a, dex_b) =
            if by_name || shared.is_none() { (dex_a, dex_b) } else { (shared, shared) };
        let classes = |subject: &Subject<'a>, dex: Option<Dex<'a>>| {
            members::classes(&subject.oat, index, dex).collect::<Result<Vec<_>>>()
        };
        let key = |position: usize, row: &ClassRow<'a>| {
            if by_name { (0, row.name.clone()) } else { (position, None) }
        };
        for (a, b) in pair_up(classes(self.a, dex_a)?, classes(self.b, dex_b)?, key) {
            self.compare_classes(a.as_ref(), b.as_ref(), by_name)?;
        }
        Ok(())
    }

    fn compare_classes(
        &mut self,
        a: Option<&ClassRow<'a>>,
        b: Option<&ClassRow<'a>>,
        by_name: bool,
    ) -> Result<()> {
        let Some(either) = b.or(a) else { return Ok(()) };
        let status =
            |row: Option<&ClassRow<'_>>| json!(row.map(|row| row.class.status().to_string()));
        let topic = Topic {
            kind: "class",
            id: Some(either.id.to_string()),
            name: either.name.as_deref(),
            field: "status",
        };
        self.report(topic, status(a), status(b))?;
        if [a, b].into_iter().flatten().all(|row| row.class.entry_count() == 0) {
            return Ok(());
        }
        let methods = |row: Option<&ClassRow<'a>>| {
            row.into_iter().flat_map(ClassRow::methods).collect::<Result<Vec<_>>>()
        };
        let key = |position: usize, row: &MethodRow<'_>| {
            if by_name { (0, row.name.clone()) } else { (position, None) }
        };
        pair_up(methods(a)?, methods(b)?, key)
            .into_iter()
            .try_for_each(|(a, b)| self.compare_methods(a.as_ref(), b.as_ref()))
    }

    fn compare_methods(
        &mut self,
        a: Option<&MethodRow<'_>>,
        b: Option<&MethodRow<'_>>,
    ) -> Result<()> {
        let code = |row: Option<&MethodRow<'_>>, oat: &Oat<'a>| {
            Ok::<_, anyhow::Error>(row.map(|row| row.code(oat)).transpose()?.flatten())
        };
        let (before, after) = (code(a, &self.a.oat)?, code(b, &self.b.oat)?);
        let is_same = match (&before, &after) {
            (Some((_, before)), Some((_, after))) => self.is_same_code(before, after)?,
            (before, after) => before.is_none() && after.is_none(),
        };
        let Some(either) = b.or(a).filter(|_| !is_same) else {
            return Ok(());
        };
        let describe = |(entry, code): (Entry, Code<'_>)| {
            let (offset, size) = (entry.code_offset(), code.size());
            json!({ "code_offset": offset, "code_size": size })
        };
        let [before, after] = [before, after].map(|code| json!(code.map(describe)));
        self.print(
            Topic {
                kind: "method",
                id: Some(either.id.to_string()),
                name: either.name.as_deref(),
                field: "code",
            },
            before,
            after,
        )
    }

    fn is_same_code(&mut self, a: &Code<'_>, b: &Code<'_>) -> Result<bool> {
        let (oat_a, oat_b) = (&self.a.oat, &self.b.oat);
        // In one and the same .text, equal bytes elsewhere are other code: their relative calls and
        // their tables differ.
        let has_moved =
            a.start() - oat_a.executable_offset() != b.start() - oat_b.executable_offset();
        if a.size() != b.size()
            || a.frame().ok() != b.frame().ok()
            || has_moved && oat_a.text().len() == oat_b.text().len() && self.is_in_both(a)?
        {
            return Ok(false);
        }
        self.are_equal((a.start(), b.start()), a.bytes(), b.bytes())
    }

    /// Whether the second file has the first's `code` at the same place in .text.
    fn is_in_both(&mut self, code: &Code<'_>) -> Result<bool> {
        let start = code.start() - self.a.oat.executable_offset();
        let there = &self.b.oat.text()[start as usize..][..code.bytes().len()];
        self.are_equal((code.start(), self.b.oat.executable_offset() + start), code.bytes(), there)
    }

    fn are_equal(&mut self, starts: (u32, u32), a: &[u8], b: &[u8]) -> Result<bool> {
        if a.len() <= 1024 {
            return Ok(a == b);
        }
        if !self.compared.contains_key(&starts) {
            self.budget = self
                .budget
                .checked_sub(a.len())
                .context("the methods overlap each other; the files are damaged")?;
        }
        Ok(*self.compared.entry(starts).or_insert_with(|| a == b))
    }

    fn report(&mut self, topic: Topic<'_>, before: Value, after: Value) -> Result<()> {
        if before == after { Ok(()) } else { self.print(topic, before, after) }
    }

    fn print(
        &mut self,
        Topic { kind, id, name, field }: Topic<'_>,
        before: Value,
        after: Value,
    ) -> Result<()> {
        self.status = Status::Failed;
        if self.json {
            let line = json!({
                "kind": kind,
                "id": id,
                "name": name,
                "field": (!field.is_empty()).then_some(field),
                "a": before,
                "b": after,
            });
            return Ok(self.out.write_all(print::json_line(&line).as_bytes())?);
        }
        let text = |value: &Value| match (value, value.as_u64()) {
            (Value::Null, _) => None,
            (Value::String(text), _) => Some(text.clone()),
            (Value::Object(_), _) => Some(format!(
                "{} bytes at {:#x}",
                value["code_size"],
                value["code_offset"].as_u64().unwrap_or_default()
            )),
            (_, Some(number)) if field != "version" => Some(format!("{number:08x}")),
            _ => Some(value.to_string()),
        };
        let words = [
            (kind != "header").then_some(kind),
            id.as_deref(),
            name,
            (!field.is_empty()).then_some(field),
        ];
        let subject = words.into_iter().flatten().collect::<Vec<_>>().join(" ");
        Ok(writeln!(
            self.out,
            "{}",
            print::change(&subject, text(&before).as_deref(), text(&after).as_deref())
        )?)
    }
}
