//! A class as one line of text: its status, then a word for each method.
//!
//! `-` is a method without code, `0x1d` the place of its code in the text blob, and `null` an entry
//! that leads nowhere. The oldest versions have more in an entry, which follows after slashes: 039
//! its GC map in the maps blob, and Android 4.4 its frame and its three tables in the text blob.

use std::fmt::Write;

use oattool_reader::Frame;
use oattool_reader::internal::layout::EntryForm;
use oattool_reader::internal::{MAX_METHODS_PER_CLASS, parse_number};

use crate::blueprint::{Blueprint, Class, Details, Entry, Rest, Target};
use crate::error::{Result, bail};

/// A method without an entry, or a table that an entry lacks.
const ABSENT: &str = "-";
/// An entry whose code offset is 0.
const NULL: &str = "null";

/// `real_count` is the number of methods that the DEX states, if that is at hand.
pub(super) fn parse(
    blueprint: &mut Blueprint<'_>,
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
        if word != ABSENT {
            let target = if word == NULL { None } else { Some(parse_target(blueprint, word)?) };
            class.entries.push(Entry { position, target });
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

fn parse_target(blueprint: &mut Blueprint<'_>, word: &str) -> Result<Target> {
    let (code, after_code) = match word.split_once('/') {
        Some((code, after_code)) => (code, Some(after_code)),
        None => (word, None),
    };
    let mut target = Target::bare(number_in(word, code)?);
    if !blueprint.text.is_in_text(target) {
        bail!(
            InvalidInput,
            "{code} is out of range: the text blob has {:#x} bytes, and code follows a header",
            blueprint.text.size()
        );
    }
    match after_code {
        None => {}
        Some(fields) if blueprint.layout.entry == EntryForm::Whole => {
            let details = parse_details(blueprint, word, fields)?;
            target.rest = blueprint.text.add_details(details);
        }
        Some(gc_map) => target.rest = parse_gc_map(blueprint, word, gc_map)?,
    }
    Ok(target)
}

fn parse_gc_map(blueprint: &Blueprint<'_>, word: &str, field: &str) -> Result<Rest> {
    let place = number_in(word, field)?;
    if blueprint.layout.entry != EntryForm::CodeAndGcMap
        || place as usize >= blueprint.text.maps_size()
    {
        bail!(
            InvalidInput,
            "`{word}` has a GC map that is out of range, or that this version does not keep here"
        );
    }
    Ok(Rest::GcMap(place))
}

fn parse_details(blueprint: &Blueprint<'_>, word: &str, fields: &str) -> Result<Details> {
    let fields: Vec<&str> = fields.split('/').collect();
    let [size, core, fp, mapping, vmap, gc_map] = fields[..] else {
        bail!(
            InvalidInput,
            "`{word}` must have seven fields: code, frame size, core and fp spill masks, mapping \
             table, vmap table and GC map"
        );
    };
    let table = |field: &str| -> Result<Option<u32>> {
        if field == ABSENT {
            return Ok(None);
        }
        let place = number_in(word, field)?;
        if place as usize >= blueprint.text.size() {
            bail!(InvalidInput, "`{word}` has a table that is out of range");
        }
        Ok(Some(place))
    };
    Ok(Details {
        frame: Frame::new(number_in(word, size)?, number_in(word, core)?, number_in(word, fp)?),
        tables: [table(mapping)?, table(vmap)?, table(gc_map)?],
    })
}

/// One `field` of `word`.
fn number_in(word: &str, field: &str) -> Result<u32> {
    match parse_number(field) {
        Some(number) => Ok(number),
        None => bail!(InvalidInput, "`{word}` is neither `-` nor a place in the text blob"),
    }
}

/// Appends the row of `class` to `out`. `real_count` is as for [`parse`].
pub(super) fn write(
    blueprint: &Blueprint<'_>,
    class: &Class,
    real_count: Option<u32>,
    out: &mut String,
) {
    out.push_str(&blueprint.status_text(class.status));
    for entry in class.entry_of_each_method(word_count(blueprint, class, real_count)) {
        out.push(' ');
        match entry.map(|entry| entry.target) {
            None => out.push_str(ABSENT),
            Some(None) => out.push_str(NULL),
            Some(Some(target)) => write_target(blueprint, target, out),
        }
    }
}

/// How many methods the row lists. Any number will do with which the class is written the same.
fn word_count(blueprint: &Blueprint<'_>, class: &Class, real_count: Option<u32>) -> u32 {
    let Some(last) = class.entries.last() else { return 0 };
    // Without the DEX: enough to reach the last entry and the bitmap's last word, and one method
    // without code, so that there is a bitmap.
    let reaches_last_word = (class.method_count - 1) / 32 * 32 + 1;
    let fewest = (last.position + 1).max(reaches_last_word).max(class.entries.len() as u32 + 1);
    match real_count {
        Some(count) if class.fits(count, blueprint.layout) => count,
        _ if class.fits(fewest, blueprint.layout) => fewest,
        _ => class.method_count,
    }
}

// Writing to a `String` cannot fail.
fn write_target(blueprint: &Blueprint<'_>, target: Target, out: &mut String) {
    let _ = write!(out, "{:#x}", target.code);
    match target.rest {
        Rest::Nothing => {}
        Rest::GcMap(place) => _ = write!(out, "/{place:#x}"),
        Rest::Details(_) => {
            let Details { frame, tables } = blueprint.text.details(Some(target));
            let frame = [frame.size(), frame.core_spill_mask(), frame.fp_spill_mask()].map(Some);
            for field in frame.into_iter().chain(tables) {
                let _ = match field {
                    Some(number) => write!(out, "/{number:#x}"),
                    None => write!(out, "/{ABSENT}"),
                };
            }
        }
    }
}
