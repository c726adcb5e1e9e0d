//! How the DEX files of two apps differ in what they mean.

use std::collections::HashMap;

use oattool_dex::{Comparer, Dex, Dialect, DifferenceKind, Method, Quality, Restored};

use super::companions::App;
use super::difference::{Difference, Topic, Value};
use crate::base::Result;
use crate::extract::Extraction;
use crate::tables::{ClassId, MethodId};

/// The differences within each pair of DEX files that is at hand.
pub(super) fn compare(apps: [&App<'_>; 2]) -> Result<Vec<Difference>> {
    let extractions = [apps[0].extraction()?, apps[1].extraction()?];
    let mut found = Vec::new();
    for index in 0..apps[0].dex_count().min(apps[1].dex_count()) {
        let (Some(first), Some(second)) = (apps[0].dex(index)?, apps[1].dex(index)?) else {
            continue;
        };
        // A CompactDex has its code outside its own bytes.
        if first.bytes() == second.bytes() && !first.is_compact() && !first.is_container_member() {
            continue;
        }
        let sides =
            [Side::of(&extractions[0], index, first), Side::of(&extractions[1], index, second)];
        if let Err(error) = compare_pair(index, &sides, &mut found) {
            let detail = format!("the files differ, and cannot be compared: {error}");
            found.push(
                Difference::new(Topic::Dex(index), None, "contents", [None, None])
                    .with_detail(detail),
            );
        }
    }
    Ok(found)
}

/// One DEX, with its quickening undone as far as its file allows.
struct Side<'s> {
    stored: Dex<'s>,
    /// `None` for one from an archive, which is as it was compiled.
    restored: Option<Restored<'s>>,
}

impl<'s> Side<'s> {
    fn of(extraction: &Extraction<'s>, index: usize, stored: Dex<'s>) -> Self {
        Self { stored, restored: extraction.restored(index).ok() }
    }

    fn dex(&self) -> Result<Dex<'_>> {
        match &self.restored {
            Some(restored) => Ok(Dex::parse(restored.bytes())?),
            None => Ok(self.stored),
        }
    }

    fn is_quickened(&self) -> bool {
        self.restored
            .as_ref()
            .is_some_and(|restored| matches!(restored.quality(), Quality::Quickened(_)))
    }
}

fn compare_pair(index: usize, sides: &[Side<'_>; 2], found: &mut Vec<Difference>) -> Result<()> {
    let files = [sides[0].dex()?, sides[1].dex()?];
    if files[0].bytes() == files[1].bytes() && !files[0].is_compact() {
        return Ok(());
    }
    // If both are quickened, they are compared as they run: another offset is another field.
    let allow_quickened = sides[0].is_quickened() != sides[1].is_quickened();
    let comparison =
        Comparer::new(&files[0], &files[1]).allow_quickened(allow_quickened).files()?;
    if comparison.differences().is_empty() {
        return Ok(());
    }

    let methods = [methods_by_id(&files[0], index)?, methods_by_id(&files[1], index)?];
    for difference in comparison.differences() {
        let name = match difference.member() {
            Some(member) => format!("{}->{member}", difference.class()),
            // The comparison of the class statuses shows a class that only one file has.
            None if matches!(
                difference.kind(),
                DifferenceKind::OnlyLeft | DifferenceKind::OnlyRight
            ) =>
            {
                continue;
            }
            None => difference.class().to_owned(),
        };
        let pair = difference
            .method_ids()
            .and_then(|[first, second]| methods[0].get(&first).zip(methods[1].get(&second)));
        let (topic, field, values) = match (pair, difference.pc()) {
            (Some(((_, first), (id, second))), Some(pc)) => {
                (Topic::Method(*id), "bytecode", bytecode_values([first, second], pc))
            }
            (Some((_, (id, _))), None) if difference.kind() == DifferenceKind::Bytecode => {
                (Topic::Method(*id), "bytecode", [None, None])
            }
            _ => (Topic::Dex(index), "contents", [None, None]),
        };
        found.push(
            Difference::new(topic, Some(name), field, values).with_detail(difference.to_string()),
        );
    }
    Ok(())
}

/// Each method that `dex` defines, with its position, by its index among the method ids.
fn methods_by_id<'s>(dex: &Dex<'s>, index: usize) -> Result<HashMap<u32, (MethodId, Method<'s>)>> {
    let mut methods =
        HashMap::with_capacity(dex.method_count()?.min(dex.method_id_count()) as usize);
    for class in 0..dex.class_count() {
        for (method, position) in dex.class(class)?.methods().zip(0..) {
            let method = method?;
            methods
                .entry(method.id())
                .or_insert((ClassId::new(index as u32, class).method(position), method));
        }
    }
    Ok(methods)
}

/// The first instruction of `method` that starts at `pc` or later, as text.
fn instruction_at(method: &Method<'_>, pc: u32) -> Option<Value> {
    let instructions = method.code().ok()??.instructions(Dialect::Current);
    let instruction = instructions.flatten().find(|instruction| instruction.pc() >= pc)?;
    Some(Value::Text(format!("{:04x}: {instruction}", instruction.pc())))
}

/// The instructions at `pc`, or if only the counts of registers differ, those.
fn bytecode_values(methods: [&Method<'_>; 2], pc: u32) -> [Option<Value>; 2] {
    let counts = methods.map(|method| {
        let code = method.code().ok()??;
        Some(Value::Text(format!(
            "registers {}, ins {}, outs {}",
            code.registers(),
            code.ins(),
            code.outs()
        )))
    });
    let instructions = methods.map(|method| instruction_at(method, pc));
    // The comment has an id, which may differ for the same instruction.
    let [first, second] = instructions.each_ref().map(|value| match value {
        Some(Value::Text(text)) => text.split(" // ").next(),
        _ => None,
    });
    if pc == 0 && first == second && counts[0] != counts[1] { counts } else { instructions }
}
