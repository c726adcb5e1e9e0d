//! A method's bytecode as lines that do not depend on its file: no ids, no positions, and one spelling
//! for instructions that differ only in their width.

use std::collections::BTreeMap;

use crate::base::cursor::{Cursor, u16_at, u32_at};
use crate::base::dialect::Dialect;
use crate::base::error::Result;
use crate::base::header::class_def;
use crate::base::mutf8::decode_mutf8;
use crate::base::opcode::{self, Format, Reference};
use crate::classes::class::Class;
use crate::classes::code::Code;
use crate::classes::listing::Instruction;
use crate::items::file::Dex;
use crate::items::tries::read_handler;
use crate::items::value::{Kind, Value, skip_value};

/// The lines of `code`, which is of `dex`. A position that something leads to has a label, which is named
/// after its instruction, so that one new branch does not rename all the others.
pub fn outline(dex: &Dex<'_>, code: &Code<'_>, dialect: Dialect) -> Result<Vec<String>> {
    let instructions: Vec<Instruction<'_>> = code.instructions(dialect).collect::<Result<_>>()?;
    let at = |pc: u32| {
        instructions
            .binary_search_by_key(&pc, Instruction::pc)
            .ok()
            .map(|index| &instructions[index])
    };
    // Each instruction as its text, and the positions that it leads to.
    let mut bodies = Vec::new();
    for instruction in instructions.iter().filter(|it| it.bytes()[0] != opcode::NOP) {
        bodies.push((instruction.pc(), spell(instruction, at)));
    }
    let mut marks: Vec<(u32, (String, Vec<u32>))> = Vec::new();
    if let Some(tries) = code.tries()? {
        for block in tries.blocks() {
            let mut catches = Vec::new();
            read_handler(&mut tries.handler_of(block), |catch| catches.push(catch))?;
            marks.push((block.start, ("try".to_owned(), Vec::new())));
            for catch in catches {
                let kind =
                    catch.type_id.map(|id| dex.type_descriptor(id)).transpose()?.unwrap_or(b"all");
                marks.push((
                    block.end,
                    (format!("catch {}", String::from_utf8_lossy(kind)), vec![catch.address]),
                ));
            }
        }
    }

    let mut labels: BTreeMap<u32, String> = bodies
        .iter()
        .chain(&marks)
        .flat_map(|(_, (_, to))| to)
        .map(|&pc| (pc, String::new()))
        .collect();
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    for (&pc, label) in &mut labels {
        let next = bodies.get(bodies.partition_point(|(own, _)| *own < pc));
        let word = next.and_then(|(_, (text, _))| text.split(' ').next()).unwrap_or("end");
        let count = counts.entry(word).or_default();
        *count += 1;
        *label = format!(":{word}_{count}");
    }
    let with_labels = |(text, to): &(String, Vec<u32>)| {
        to.iter().fold(text.clone(), |text, pc| format!("{text} {}", labels[pc]))
    };
    let mut lines: Vec<(u32, String)> =
        marks.iter().map(|(pc, mark)| (*pc, with_labels(mark))).collect();
    lines.extend(labels.iter().map(|(pc, label)| (*pc, label.clone())));
    lines.extend(bodies.iter().map(|(pc, body)| (*pc, with_labels(body))));
    lines.sort_by_key(|(pc, _)| *pc);
    Ok(lines.into_iter().map(|(_, line)| line).collect())
}

/// The declaration of each field of `class`, and the value that it starts with unless that is the default.
pub fn outline_of_fields(
    dex: &Dex<'_>,
    class: &Class<'_>,
) -> Result<Vec<(String, Option<String>)>> {
    let offset = class.field(class_def::STATIC_VALUES);
    let mut values = dex.item(offset, "static values");
    let value_count = if offset == 0 { 0 } else { values.uleb()? as usize };
    let (mut members, mut fields) = (class.members()?, Vec::new());
    while let Some(member) = members.next()?.filter(|member| !member.is_method) {
        let id = dex.field_id(member.id)?;
        let (name, kind) =
            (decode_mutf8(dex.string(id.name)?), decode_mutf8(dex.type_descriptor(id.kind)?));
        let value = if fields.len() < value_count { spell_value(dex, &mut values)? } else { None };
        fields.push((format!("field {name}:{kind} access {:#x}", member.access_flags), value));
    }
    Ok(fields)
}

fn spell_value(dex: &Dex<'_>, values: &mut Cursor<'_>) -> Result<Option<String>> {
    let value = Value::read(&mut { *values }, 0)?;
    skip_value(values, 0)?;
    Ok(Some(match (value.kind, value.id()) {
        _ if value.is_default() => return Ok(None),
        (Kind::Primitive(b'F'), _) => f32::from_bits((value.number() >> 32) as u32).to_string(),
        (Kind::Primitive(b'D'), _) => f64::from_bits(value.number()).to_string(),
        (Kind::Primitive(_), _) => (value.number() as i64).to_string(),
        (_, Some((Reference::String, id))) => format!("\"{}\"", decode_mutf8(dex.string(id)?)),
        (_, Some((Reference::Type, id))) => decode_mutf8(dex.type_descriptor(id)?).into_owned(),
        // No compiler gives a field any other kind of value.
        (other, _) => format!("{other:?}"),
    }))
}

fn spell<'i, 'a: 'i>(
    instruction: &Instruction<'a>,
    at: impl Fn(u32) -> Option<&'i Instruction<'a>>,
) -> (String, Vec<u32>) {
    let (bytes, text) = (instruction.bytes(), instruction.to_string());
    let to = |distance: i32| instruction.pc().wrapping_add_signed(distance);
    let without_last = || {
        text.split(" //")
            .next()
            .and_then(|it| Some(it.rsplit_once(' ')?.0))
            .unwrap_or_default()
            .to_owned()
    };
    match instruction.shape().0 {
        Format::F10t => ("goto".to_owned(), vec![to((bytes[1] as i8).into())]),
        Format::F20t => ("goto".to_owned(), vec![to((u16_at(bytes, 2) as i16).into())]),
        Format::F30t => ("goto".to_owned(), vec![to(u32_at(bytes, 2) as i32)]),
        Format::F21t | Format::F22t => (without_last(), vec![to((u16_at(bytes, 2) as i16).into())]),
        Format::F31t => {
            let payload = at(to(u32_at(bytes, 2) as i32)).map_or(&[][..], Instruction::bytes);
            let words: Vec<i32> = payload
                .get(4..)
                .unwrap_or_default()
                .as_chunks()
                .0
                .iter()
                .map(|&it| i32::from_le_bytes(it))
                .collect();
            let (keys, distances) = match payload {
                [0, 1, ..] => words.split_at(words.len().min(1)),
                [0, 2, ..] => words.split_at(words.len() / 2),
                _ => {
                    return (
                        format!("{} {:02x?}", without_last(), payload.get(8..).unwrap_or_default()),
                        Vec::new(),
                    );
                }
            };
            (
                format!("{} {keys:?}", without_last()),
                distances.iter().map(|&distance| to(distance)).collect(),
            )
        }
        // The comment of these has the exact bits.
        Format::F31i | Format::F51l => (text, Vec::new()),
        _ => {
            let plain = text.rsplit_once(" // ").map_or(&*text, |(plain, _)| plain).replacen(
                "const-string/jumbo",
                "const-string",
                1,
            );
            (
                plain
                    .split_once("call_site@")
                    .map_or(plain.clone(), |(before, _)| format!("{before}call_site")),
                Vec::new(),
            )
        }
    }
}
