//! What a model remembers of its edits, for later edits and for its warnings.

use std::collections::{BTreeMap, BTreeSet};

use oattool_reader::{ClassId, MethodId};

use crate::blueprint::{Blueprint, Target};
use crate::emit::BytecodeEdits;

#[derive(Clone, Default)]
pub(super) struct History {
    /// Where each edited method led at first. That code is still there to be used.
    displaced: BTreeMap<MethodId, Option<Target>>,
    /// The indexes of the DEX files that were replaced.
    replaced: BTreeSet<usize>,
    /// Whether the DEX files were copied from their archive.
    has_stored: bool,
    pub(super) bytecode: BytecodeEdits,
}

impl History {
    pub(super) fn note_displaced(&mut self, method: MethodId, before: Option<Target>) {
        self.displaced.entry(method).or_insert(before);
    }

    /// The ids of the old DEX mean other methods from now on.
    pub(super) fn note_replaced(&mut self, index: usize) {
        self.displaced.retain(|method, _| method.class().dex() as usize != index);
        self.replaced.insert(index);
        self.bytecode.keeps_classes = false;
    }

    pub(super) fn note_stored(&mut self) {
        self.has_stored = true;
        self.note_bytecode_edit(None);
    }

    /// `moved` is a method with the old and the new offset of its code item.
    pub(super) fn note_bytecode_edit(&mut self, moved: Option<(MethodId, u32, u32)>) {
        self.bytecode.keeps_classes = self.replaced.is_empty();
        self.bytecode.moved.extend(moved);
    }

    pub(super) fn note_stubbed(&mut self) {
        self.bytecode.has_stubs = true;
    }

    pub(super) fn has_stored(&self) -> bool {
        self.has_stored
    }

    /// Where an edited method led before its first edit.
    pub(super) fn first_target(&self, method: MethodId) -> Option<Target> {
        *self.displaced.get(&method)?
    }

    pub(super) fn is_displaced(&self, method: MethodId) -> bool {
        self.displaced.contains_key(&method)
    }

    pub(super) fn displaced_methods(&self) -> impl Iterator<Item = MethodId> {
        self.displaced.keys().copied()
    }

    pub(super) fn displaced_targets(&self) -> impl Iterator<Item = Target> {
        self.displaced.values().flatten().copied()
    }

    pub(super) fn replaced(&self) -> &BTreeSet<usize> {
        &self.replaced
    }

    /// The methods that the code at `target` was compiled from. dex2oat stores identical code once, so
    /// there may be many. Code that was added has none.
    pub(super) fn owners(&self, blueprint: &Blueprint<'_>, target: Target) -> Vec<MethodId> {
        let text = &blueprint.text;
        let is_it = |other: Option<Target>| {
            other.is_some_and(|other| text.code_start(other) == text.code_start(target))
        };
        let mut owners = Vec::new();
        if text.code_start(target) > text.stored.len() {
            return owners;
        }
        for (record, dex) in blueprint.records.iter().zip(0..) {
            for (class, position) in record.classes.iter().zip(0..) {
                for entry in class.entries.iter().filter(|entry| is_it(entry.target)) {
                    owners.push(ClassId::new(dex, position).method(entry.position));
                }
            }
        }
        owners.retain(|&method| !self.is_displaced(method));
        for (&method, &first) in &self.displaced {
            if is_it(first) {
                owners.push(method);
            }
        }
        owners
    }
}
