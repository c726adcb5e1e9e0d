//! What lies at an offset in .text.

use crate::class::Entry;
use crate::isa::{Isa, isa_facts};
use crate::names::MethodId;
use crate::oat::Oat;

/// No trampoline is longer.
const LONGEST_TRAMPOLINE: u32 = 32;

/// The methods and trampolines of a file, by the place of their code.
pub struct CodeMap<'o, 'a> {
    oat: &'o Oat<'a>,
    methods: Vec<(MethodId, Entry)>,
    trampolines: Vec<(u32, &'static str)>,
}

/// What an offset lies in.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Place<'m> {
    /// The code that these methods share, and how far into it.
    Method(&'m [(MethodId, Entry)], u32),
    /// The header before the code of these methods.
    MethodHeader(&'m [(MethodId, Entry)]),
    /// The trampoline of this name, and how far into it.
    Trampoline(&'static str, u32),
    /// Code between methods, where the linker puts its call and read barrier thunks. No table lists
    /// them, so code that an edit has left unused looks the same.
    Thunk,
    /// Code that no method uses, on an instruction set without thunks.
    Unused,
    /// Alignment between methods.
    Padding,
    /// Not in .text.
    Outside,
}

impl<'a> Oat<'a> {
    /// Sorts the methods by their code, to find what lies at an offset.
    pub fn code_map(&self) -> CodeMap<'_, 'a> {
        let mut methods: Vec<(MethodId, Entry)> = self.entries().collect();
        methods.sort_by_key(|(_, entry)| entry.code_offset());
        let entry_bit = isa_facts(self.isa()).entry_bit;
        let mut trampolines: Vec<_> =
            self.trampolines().map(|(name, entry)| (entry & !entry_bit, name)).collect();
        trampolines.sort_unstable();
        CodeMap { oat: self, methods, trampolines }
    }
}

impl CodeMap<'_, '_> {
    /// What lies at the OAT offset `offset`. The Thumb bit is ignored.
    pub fn find(&self, offset: u32) -> Place<'_> {
        let (parts, entry_bit) = (&self.oat.0, isa_facts(self.oat.isa()).entry_bit);
        let offset = offset & !entry_bit;
        if !parts.text.contains(&(offset as usize)) {
            return Place::Outside;
        }
        let start = |method: &(MethodId, Entry)| method.1.code_offset() & !entry_bit;
        let (before, after) =
            self.methods.split_at(self.methods.partition_point(|method| start(method) <= offset));
        if let Some(last) = before.last()
            && self.oat.code(&last.1).is_ok_and(|code| offset - code.start() < code.size())
        {
            return Place::Method(
                &before[before.partition_point(|method| start(method) < start(last))..],
                offset - start(last),
            );
        }
        if let Some(next) = after
            .first()
            .filter(|next| (start(next) - offset) as usize <= parts.layout.method.header_size())
        {
            return Place::MethodHeader(
                &after[..after.partition_point(|method| start(method) == start(next))],
            );
        }
        let trampoline = self.trampolines.iter().rfind(|trampoline| trampoline.0 <= offset);
        match trampoline
            .filter(|trampoline| before.is_empty() && offset - trampoline.0 < LONGEST_TRAMPOLINE)
        {
            Some(&(start, name)) => Place::Trampoline(name, offset - start),
            None if self.is_padding(offset as usize) => Place::Padding,
            None if matches!(parts.isa, Isa::Arm | Isa::Arm64) => Place::Thunk,
            None => Place::Unused,
        }
    }

    fn is_padding(&self, offset: usize) -> bool {
        let unit = isa_facts(self.oat.isa()).instruction_alignment as usize;
        let rest = &self.oat.0.data[offset - offset % unit..self.oat.0.text.end];
        rest.iter().take(unit).all(|&byte| byte == 0)
    }
}
