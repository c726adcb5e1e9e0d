//! The vmap tables, GC maps and entry points of Android 4.4 and 5, against what the real oatdump prints.
//!
//! `OATTOOL_OATDUMPS` names a folder in which each `NAME.odex` for ARM has that output beside it,
//! as `NAME.txt`.

use std::collections::BTreeMap;

use serde_json::Value;
use test_support::scratch::{Scratch, oattool};

/// What both tools say about a method, in oatdump's spelling.
#[derive(Debug, Default, PartialEq)]
struct Maps {
    vmap: Vec<String>,
    /// By native position.
    references: BTreeMap<u64, String>,
    /// In the order of the code.
    entry_points: Vec<String>,
}

/// `pLockObject` is one, and the field `peer` is none.
fn is_entry_point(name: &str) -> bool {
    name.strip_prefix('p').is_some_and(|rest| rest.starts_with(char::is_uppercase))
}

fn from_oatdump(method: &str) -> Maps {
    let (mut maps, mut start, mut position) = (Maps::default(), None, 0);
    for line in method.lines().map(str::trim) {
        if let Some(references) = line.strip_prefix("GC map objects:") {
            maps.references.insert(position, references.trim().to_owned());
        } else if line.starts_with('v') && line.contains("/r") {
            // The entry that parts core registers from the others is printed as if it were one.
            let entries = line.split(", ").filter(|entry| !entry.starts_with("v65535/"));
            maps.vmap = entries.map(Into::into).collect();
        } else if let Some((place, text)) = line.split_once('\t')
            && let Some((address, bytes)) = place.trim_start_matches("0x").split_once(": ")
            && let Ok(address) = u64::from_str_radix(address, 16)
        {
            let slot = text.split_once("]  ; ").map(|(_, name)| name);
            maps.entry_points.extend(slot.filter(|name| is_entry_point(name)).map(Into::into));
            position = address + bytes.trim().len() as u64 / 2 - *start.get_or_insert(address);
        }
    }
    maps
}

fn from_dump(method: &Value) -> Maps {
    let items = |value: &Value| value.as_array().unwrap().clone();
    let location = |value: &Value| value["location"].as_str().unwrap().to_owned();
    let mut maps = Maps::default();
    for entry in items(&method["vmap"]) {
        maps.vmap.push(format!("v{}/{}", entry["register"], location(&entry).replace('s', "fr")));
    }
    for safepoint in items(&method["safepoints"]) {
        let spell = |value: &Value| {
            format!("v{} ({})", value["register"], location(value).replace("+", " + #"))
        };
        let references: Vec<String> = items(&safepoint["references"]).iter().map(spell).collect();
        if !references.is_empty() {
            let position =
                safepoint["address"].as_u64().unwrap() - method["address"].as_u64().unwrap();
            maps.references.insert(position, references.join(", "));
        }
    }
    let slots = items(&method["native"])
        .into_iter()
        .filter_map(|it| Some(it["thread"].as_str()?.to_owned()));
    maps.entry_points = slots.filter(|name| is_entry_point(name)).collect();
    maps
}

#[test]
#[ignore = "needs OATTOOL_OATDUMPS"]
fn vmap_tables_gc_maps_and_entry_points_are_those_of_oatdump() {
    let folder = std::env::var_os("OATTOOL_OATDUMPS").expect("OATTOOL_OATDUMPS names no folder");
    let (mut methods, mut promotions, mut safepoints, mut calls) = (0, 0, 0, 0);
    for path in
        std::path::absolute(folder).unwrap().read_dir().unwrap().map(|entry| entry.unwrap().path())
    {
        if path.extension().is_none_or(|extension| extension != "odex") {
            continue;
        }
        let printed = std::fs::read(path.with_extension("txt")).unwrap();
        let printed = String::from_utf8_lossy(&printed);
        let theirs: Vec<&str> = printed.split("(dex_method_idx=").skip(1).collect();
        let dump = Scratch::with(&[])
            .program(oattool(), &["dump", "--json", path.to_str().unwrap()])
            .succeeded();
        assert_eq!(dump.stdout.lines().count(), theirs.len(), "{}", path.display());
        for (line, theirs) in dump.stdout.lines().zip(theirs) {
            let method: Value = serde_json::from_str(line).unwrap();
            let ours = from_dump(&method);
            assert_eq!(ours, from_oatdump(theirs), "{}: {}", path.display(), method["name"]);
            methods += 1;
            calls += ours.entry_points.len();
            promotions += ours.vmap.len();
            safepoints += ours.references.len();
        }
    }
    println!(
        "{methods} methods, {promotions} vmap entries, {safepoints} safepoints with references, {calls} entry points"
    );
    assert!(promotions > 0 && safepoints > 0 && calls > 0);
}
