//! A class as one line of text: its status, then a word for each method.
//!
//! `-` is a method without code, `0x1d` the place of its code in the text blob, `0x1d/0x40` that
//! with its GC map in the maps blob, and `null` an entry that leads nowhere.

use std::fmt::Write;

use oattool_reader::internal::{MAX_METHODS_PER_CLASS, parse_number};

use crate::blueprint::{Blueprint, Class, Entry, Target};
use crate::error::{Result, bail};

/// `real_count` is the number of methods that the DEX states, if that is at hand.
pub(super) fn parse(
    blueprint: &Blueprint<'_>,
    row: &str,
    real_count: Option<u32>,
) -> Result<Class> {
    let mut words = row.split_ascii_whitespace();
    let status = words.next().unwrap_or_default();
    let mut class =
        Class::without_code(status.parse().or_else(|_| blueprint.status_value(status))?);
    for word in words {
        let position = class.method_count;
        class.method_count += 1;
        match word {
            "-" => {}
            "null" => class.entries.push(Entry { position, target: None }),
            _ => {
                class.entries.push(Entry { position, target: Some(parse_target(blueprint, word)?) })
            }
        }
    }
    class.entries.shrink_to_fit();
    let most = real_count.unwrap_or(u32::MAX).min(MAX_METHODS_PER_CLASS as u32);
    if class.method_count > most || real_count.is_some_and(|count| count > most) {
        bail!(
            InvalidInput,
            "the row has {} methods, but the class has at most {most}",
            class.method_count
        );
    }
    class.method_count = real_count.unwrap_or(class.method_count);
    Ok(class)
}

fn parse_target(blueprint: &Blueprint<'_>, word: &str) -> Result<Target> {
    let number = |text: &str| match parse_number(text) {
        Some(number) => Ok(number),
        None => bail!(InvalidInput, "`{word}` is neither `-` nor a place in the text blob"),
    };
    let (code, gc_map) =
        word.split_once('/').map_or((word, None), |(code, gc_map)| (code, Some(gc_map)));
    let target = Target { code: number(code)?, gc_map: gc_map.map(number).transpose()? };
    if !blueprint.text.is_in_text(target) {
        bail!(
            InvalidInput,
            "{code} is out of range: the text blob has {:#x} bytes, and code follows a header",
            blueprint.text.size()
        );
    }
    if target.gc_map.is_some_and(|at| {
        !blueprint.layout.entries_have_gc_map || at as usize >= blueprint.text.maps_size()
    }) {
        bail!(
            InvalidInput,
            "`{word}` has a GC map that is out of range, or that this version does not keep here"
        );
    }
    Ok(target)
}

pub(super) fn write(
    blueprint: &Blueprint<'_>,
    class: &Class,
    real_count: Option<u32>,
    out: &mut String,
) {
    out.push_str(&blueprint.status_text(class.status));
    let Some(last) = class.entries.last() else {
        return;
    };
    // Without the DEX, no more methods than it takes to get the same bitmap.
    let fewest = (last.position + 1)
        .max(class.entries.len() as u32 + 1)
        .max((class.method_count - 1) / 32 * 32 + 1);
    let count = [real_count, Some(fewest)]
        .into_iter()
        .flatten()
        .find(|&count| class.fits(count, blueprint.layout));
    let mut entries = class.entries.iter().peekable();
    for position in 0..count.unwrap_or(class.method_count) {
        let _ = match entries.next_if(|entry| entry.position == position).map(|entry| entry.target)
        {
            None => write!(out, " -"),
            Some(None) => write!(out, " null"),
            Some(Some(Target { code, gc_map: None })) => write!(out, " {code:#x}"),
            Some(Some(Target { code, gc_map: Some(gc_map) })) => {
                write!(out, " {code:#x}/{gc_map:#x}")
            }
        };
    }
}
