//! The check of a DEX's structure, and what changed bytes do to it and to everything else.

use std::process::Command;

use oattool_dex::Dex;
use test_support::exercise;
use test_support::scratch::Scratch;
use test_support::stored::bytes::{class_def, map, members, set, store_adler, word};
use test_support::stored::holders::container;
use test_support::stored::{PLAIN, RICH};

use crate::files::{D8, DX, MERGED};
use crate::loose::raw;

/// What is wrong with `original` after `change`, once the checksum fits again.
fn fault(original: &[u8], change: impl FnOnce(&mut Vec<u8>)) -> Option<String> {
    let mut dex = original.to_vec();
    change(&mut dex);
    store_adler(&mut dex);
    Dex::parse(&dex).and_then(|dex| dex.verify()).err().map(|error| error.to_string())
}

#[test]
fn what_compilers_write_is_valid() {
    for dex in [D8, DX, MERGED, PLAIN, RICH, &raw(RICH, RICH)] {
        assert_eq!(Dex::parse(dex).unwrap().verify(), Ok(()));
    }
    let mut changed = D8.to_vec();
    changed[12] ^= 1;
    assert!(Dex::parse(&changed).unwrap().verify().unwrap_err().to_string().contains("checksum"));
}

#[test]
fn each_kind_of_fault_is_named() {
    let expect = |problem: &str, change: &dyn Fn(&mut Vec<u8>)| {
        let found = fault(D8, change).unwrap_or_default();
        assert!(found.contains(problem), "{found:?} is not {problem:?}");
    };
    let (strings, methods, map_list) = (word(D8, 60), word(D8, 92), word(D8, 52));
    let mut with_code = members(D8);
    with_code.retain(|member| member.code != 0);
    let first = &with_code[0];
    let is_odd = |code: usize| word(D8, code + 12) % 2 == 1 && word(D8, code + 4) >> 16 == 0;
    let padded =
        with_code.iter().map(|method| method.code).filter(|&code| is_odd(code)).min().unwrap();

    expect("string ids", &|dex| dex[strings..strings + 8].rotate_left(4));
    expect("method ids", &|dex| dex[methods..methods + 16].rotate_left(8));
    expect("none starts", &|dex| set(dex, strings, word(D8, strings) + 1));
    expect("out of order", &|dex| dex[map_list + 16..map_list + 40].rotate_left(12));
    expect("disagrees with the header", &|dex| set(dex, 88, word(D8, 88) - 1));
    expect("padding", &|dex| dex[padded + 16 + 2 * word(D8, padded + 12)] = 1);
    expect("more arguments than registers", &|dex| dex[first.code + 2] = 99);
    expect("more than one visibility", &|dex| dex[first.flags_field.start] |= 3);
    expect("unknown access flags", &|dex| dex[class_def(D8, 0) + 6] = 3);
    expect("does not come after its superclass", &|dex| {
        // `Sample$Base` and `Sample$Derived`.
        dex[class_def(D8, 1)..class_def(D8, 3)].rotate_right(32);
    });
    expect("MUTF-8", &|dex| {
        dex[map(D8).iter().find(|entry| entry[0] == 0x2002).unwrap()[2] + 3] = 0xff
    });
}

/// Each byte of `sound`, changed in a way that `seed` picks.
fn changes(sound: &[u8], seed: usize) -> impl Iterator<Item = (usize, u8)> {
    (0..sound.len()).map(move |at| match (at * 2_654_435_761 / 1024 + seed) % 4 {
        0 => (at, sound[at] ^ 1),
        1 => (at, sound[at].wrapping_add(4)),
        2 => (at, if sound[at] == 0 { 0x40 } else { 0 }),
        _ => (at, !sound[at]),
    })
}

#[test]
fn any_changed_byte_is_refused_or_handled() {
    for mut sound in [RICH.to_vec(), raw(D8, D8), container(PLAIN)] {
        // This asks for the checksum to be repaired after each change.
        sound[31] &= !1;
        let (mut tried, mut read, mut converted) = (0, 0, 0);
        for (at, value) in changes(&sound, 0).step_by(5) {
            let mut bytes = sound.clone();
            bytes[at] = value;
            tried += 1;
            read += usize::from(exercise::dex::read(&bytes));
            converted += usize::from(exercise::dex::convert(&bytes));
        }
        assert!(
            read * 10 > tried * 9 && converted * 2 > tried,
            "{read} and {converted} of {tried}"
        );
    }
}

#[test]
#[ignore = "needs dexdump"]
fn the_check_agrees_with_dexdump() {
    let scratch = Scratch::with(&[]);
    let (mut refused, mut disagreements) = (0, Vec::new());
    for (name, sound) in [("rich", RICH), ("d8", D8)] {
        // The magic is left alone, as we read versions that dexdump does not know.
        for (at, value) in changes(sound, 0).chain(changes(sound, 1)).filter(|&(at, _)| at >= 32) {
            let ours = fault(sound, |dex| {
                dex[at] = value;
                store_adler(dex);
                scratch.write("changed.dex", dex);
            });
            let theirs =
                Command::new("dexdump").arg("-c").arg(scratch.path("changed.dex")).output();
            let theirs = theirs.expect("dexdump does not run");
            refused += usize::from(ours.is_some());
            if ours.is_none() != theirs.status.success() {
                let said = String::from_utf8_lossy(&theirs.stderr);
                disagreements.push(format!("{name} {at:#x} = {value:#x}: {ours:?}, but {said}"));
            }
        }
    }
    assert!(disagreements.is_empty(), "{}", disagreements.join("\n"));
    println!("both refuse {refused}");
    assert!(refused > 1000);
}
