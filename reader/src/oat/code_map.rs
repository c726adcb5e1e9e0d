//! What lies at a place in .text.

use super::structure::Structure;
use crate::base::{Address, OatOffset};
use crate::code::Code;
use crate::format::isa::{Isa, isa_facts};
use crate::format::layout::EntryForm;
use crate::tables::{Entry, MethodId};

/// No trampoline is longer.
const LONGEST_TRAMPOLINE: usize = 32;

/// The methods and trampolines of a file, by the place of their code.
///
/// For names and source lines, see [`App::symbolize`](crate::App::symbolize).
#[derive(Debug)]
pub struct CodeMap<'o, 'a> {
    parts: &'o Structure<'a>,
    index: CodeIndex,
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
    /// Between two methods of Android 4.4, which keeps their mapping tables, vmap tables and GC maps
    /// there.
    Tables,
    /// Alignment between methods.
    Padding,
    /// Not in .text.
    Outside,
}

impl<'m> Place<'m> {
    /// The methods whose code or header it is.
    pub(crate) fn methods(self) -> &'m [(MethodId, Entry)] {
        match self {
            Self::Method(sharers, _) | Self::MethodHeader(sharers) => sharers,
            _ => &[],
        }
    }
}

impl<'o, 'a> CodeMap<'o, 'a> {
    pub(super) fn of(parts: &'o Structure<'a>) -> Self {
        Self { parts, index: CodeIndex::of(parts) }
    }

    /// What lies at `address`. The Thumb bit is ignored.
    pub fn find_address(&self, address: Address) -> Place<'_> {
        match self.parts.offset_at(address) {
            Some(offset) => self.find_offset(offset),
            None => Place::Outside,
        }
    }

    /// What lies at `offset`. The Thumb bit is ignored.
    pub fn find_offset(&self, offset: OatOffset) -> Place<'_> {
        self.index.find(self.parts, offset)
    }

    /// [`CodeMap::find_offset`] for a bare number, which must be an **OAT offset**. An address from
    /// a backtrace or a disassembler is larger, and gives another method here: use
    /// [`CodeMap::find_address`] for that.
    pub fn find(&self, offset: u32) -> Place<'_> {
        self.find_offset(OatOffset::of_word(offset))
    }
}

/// The methods and trampolines of one file, sorted by their code.
#[derive(Debug)]
pub(crate) struct CodeIndex {
    methods: Vec<(MethodId, Entry)>,
    /// Where the code of each of them starts. Searching this small list takes fewer cache misses.
    starts: Vec<u32>,
    trampolines: Vec<(OatOffset, &'static str)>,
}

impl CodeIndex {
    pub(crate) fn of(parts: &Structure<'_>) -> Self {
        let mut methods: Vec<(MethodId, Entry)> = parts.entries().collect();
        methods.sort_by_key(|(_, entry)| entry.code_offset());
        let start = |entry: &Entry| parts.space.code_start(entry.code_offset()).get() as u32;
        let starts = methods.iter().map(|(_, entry)| start(entry)).collect();
        let mut trampolines = Vec::new();
        for (name, code_offset) in parts.trampolines() {
            trampolines.push((parts.space.code_start(code_offset), name));
        }
        trampolines.sort_unstable();
        Self { methods, starts, trampolines }
    }

    /// What lies at `offset` in `parts`, which must be the file that the index is of.
    pub(crate) fn find(&self, parts: &Structure<'_>, offset: OatOffset) -> Place<'_> {
        let space = &parts.space;
        let offset = OatOffset::new(offset.get() & !(isa_facts(space.isa).entry_bit as usize));
        if !space.text.contains(&offset) {
            return Place::Outside;
        }
        let start = |method: &(MethodId, Entry)| space.code_start(method.1.code_offset());
        let count_before = self.starts.partition_point(|&start| start as usize <= offset.get());
        let (before, after) = self.methods.split_at(count_before);

        if let Some(last) = before.last()
            && let Ok(code) = Code::read(space, &last.1)
            && offset - code.offset() < code.bytes().len()
        {
            let first_sharer = match &self.starts[..count_before] {
                // Most code is one method's, which saves a second search.
                [.., previous, own] if previous < own => count_before - 1,
                starts => starts.partition_point(|&start| start < code.start()),
            };
            return Place::Method(&before[first_sharer..], (offset - code.offset()) as u32);
        }
        if let Some(next) = after.first()
            && start(next) - offset <= space.layout.method.header_size()
        {
            let sharers = after.partition_point(|method| start(method) == start(next));
            return Place::MethodHeader(&after[..sharers]);
        }
        // Trampolines come before every method.
        if before.is_empty()
            && let Some(&(start, name)) =
                self.trampolines.iter().rfind(|(start, _)| *start <= offset)
            && offset - start < LONGEST_TRAMPOLINE
        {
            return Place::Trampoline(name, (offset - start) as u32);
        }
        match space.isa {
            _ if space.layout.entry == EntryForm::Whole => Place::Tables,
            _ if is_padding(parts, offset) => Place::Padding,
            Isa::Arm | Isa::Arm64 => Place::Thunk,
            _ => Place::Unused,
        }
    }
}

/// Whether the instruction at `offset` would start with nothing but zeros.
fn is_padding(parts: &Structure<'_>, offset: OatOffset) -> bool {
    let unit = isa_facts(parts.space.isa).instruction_alignment as usize;
    let start = OatOffset::new(offset.get() / unit * unit);
    parts.data()[start..(start + unit).min(parts.space.text.end)].iter().all(|&byte| byte == 0)
}
