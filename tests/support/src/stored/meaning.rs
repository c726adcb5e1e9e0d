//! Describes a standard DEX without its offsets, so that two layouts can be compared.

use std::collections::BTreeSet;
use std::ops::Range;

use super::bytes::*;

/// Asserts that `converted` is a sealed DEX with the ids of `original`, and these of its classes.
pub fn assert_same(converted: &[u8], original: &[u8], classes: Range<usize>) {
    let mut sealed = converted.to_vec();
    seal(&mut sealed);
    assert!(sealed == converted, "wrong SHA-1 or Adler-32");
    assert_eq!(&converted[..4], b"dex\n");
    assert_eq!(word(converted, 32), converted.len());
    assert_eq!(word(converted, 104) + word(converted, 108), converted.len());
    assert!(map(converted).is_sorted_by_key(|[_, _, offset]| *offset));
    let all = 0..word(converted, 96);
    assert_eq!(describe(converted, all), describe(original, classes));
}

fn describe(dex: &[u8], classes: Range<usize>) -> Vec<String> {
    let starts = map(dex).iter().map(|[_, _, offset]| *offset).collect();
    let mut describer = Describer { dex, starts, lines: Vec::new() };
    // The first pass finds where items start, which tells the second where they end.
    describer.file(0..word(dex, 96));
    describer.lines.clear();
    describer.file(classes);
    describer.lines
}

struct Describer<'a> {
    dex: &'a [u8],
    starts: BTreeSet<usize>,
    lines: Vec<String>,
}

impl Describer<'_> {
    fn bytes(&mut self, name: &str, at: usize, length: usize) {
        self.lines.push(format!("{name} {:02x?}", &self.dex[at..at + length]));
    }

    /// The item that the word at `field` leads to, if it holds no offsets itself.
    fn leaf(&mut self, name: &str, field: usize) {
        let at = word(self.dex, field);
        if at == 0 {
            return self.lines.push(format!("no {name}"));
        }
        self.starts.insert(at);
        let item = &self.dex[at..*self.starts.range(at + 1..).next().unwrap()];
        // Padding is not part of it.
        self.bytes(name, at, item.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1));
    }

    fn file(&mut self, classes: Range<usize>) {
        for [kind, count, offset] in map(self.dex) {
            for index in 0..count {
                match kind {
                    1 => self.leaf("string", offset + 4 * index),
                    2 => self.bytes("type", offset + 4 * index, 4),
                    3 => {
                        self.bytes("proto", offset + 12 * index, 8);
                        self.leaf("parameters", offset + 12 * index + 8);
                    }
                    4 | 5 | 8 => self.bytes("id", offset + 8 * index, 8),
                    7 => self.leaf("call site", offset + 4 * index),
                    0xf000 => self.bytes("hidden API", offset, word(self.dex, offset)),
                    _ => {}
                }
            }
        }
        classes.for_each(|class| self.class(class));
    }

    fn class(&mut self, class: usize) {
        let (dex, at) = (self.dex, class_def(self.dex, class));
        self.bytes("class", at, 12);
        self.leaf("interfaces", at + 12);
        self.bytes("source", at + 16, 4);
        self.directory(word(dex, at + 20));
        self.leaf("static values", at + 28);
        self.bytes("member counts", word(dex, at + 24), 4);
        for member in members(dex).iter().filter(|member| member.class == class) {
            self.lines.push(format!("member {} {:#x}", member.id, member.flags));
            if member.code != 0 {
                assert_eq!(member.code % 4, 0);
                self.bytes("sizes", member.code, 8);
                self.leaf("debug info", member.code + 8);
                self.bytes("code", member.code + 16, instructions(dex, member.code).len());
                self.lines.push(format!("tries {:02x?}", tries(dex, member.code)));
            }
        }
    }

    fn directory(&mut self, at: usize) {
        if at == 0 {
            return;
        }
        self.set(at);
        self.bytes("annotated", at + 4, 12);
        let [fields, methods, parameters] = [4, 8, 12].map(|field| word(self.dex, at + field));
        for index in 0..fields + methods + parameters {
            let entry = at + 16 + 8 * index;
            self.bytes("annotated member", entry, 4);
            if index < fields + methods {
                self.set(entry + 4);
            } else {
                self.list(entry + 4).for_each(|field| self.set(field));
            }
        }
    }

    fn set(&mut self, field: usize) {
        self.list(field).for_each(|field| self.leaf("annotation", field));
    }

    /// The fields of the list of offsets that the word at `field` leads to.
    fn list(&mut self, field: usize) -> impl Iterator<Item = usize> + use<> {
        let at = word(self.dex, field);
        assert_eq!(at % 4, 0);
        let count = if at == 0 { 0 } else { word(self.dex, at) };
        self.lines.push(format!("list of {count}"));
        (0..count).map(move |index| at + 4 + 4 * index)
    }
}
