//! The first pass: putting back what needs no class path, and listing the methods that need one.

use foldhash::HashSet;

use super::choices::{Certainty, Choices, Guess, Uses, kind_of_id};
use super::ids::Kind;
use super::instruction::{Instruction, field_variant, op};
use super::runtime::{Inline, Quick, Rules};
use crate::base::header::Table;
use crate::base::limits::Budget;
use crate::classes::class::Member;
use crate::classes::code::CodeItem;
use crate::restore::dalvik::clear_class_marks;
use crate::{Dex, Result};

/// What it costs to take `invoke-direct/range` for a call that the short form could make.
const NEEDLESS_RANGE: u8 = 14;

/// A method that has field offsets, vtable slots or removed casts.
pub(super) struct Pending {
    /// The type id of its class.
    pub(super) class: u32,
    pub(super) member: Member,
    pub(super) item: CodeItem,
}

/// The state of a DEX after the first pass.
pub(super) struct Scan {
    pub(super) bytes: Vec<u8>,
    pub(super) pending: Vec<Pending>,
    pub(super) choices: Choices,
    /// By definitions, and by instructions that have their ids.
    pub(super) uses: Uses,
}

impl Scan {
    pub(super) fn of(dex: &Dex<'_>, rules: &Rules) -> Result<Self> {
        let mut scanner = Scanner {
            dex,
            rules,
            inline_ids: vec![None; rules.inlines.len()],
            scan: Self {
                bytes: dex.bytes().to_vec(),
                pending: Vec::new(),
                choices: Choices::default(),
                uses: Uses::new(dex.count(Table::FIELDS), dex.method_id_count()),
            },
        };
        if rules.rewrites_header {
            clear_class_marks(dex, &mut scanner.scan.bytes);
        }
        // Methods may share a code item.
        let mut seen = HashSet::default();
        let mut budget = Budget::for_size(dex.bytes().len());
        dex.for_each_member(&mut budget, |(class, _), member, budget| {
            let kind = if member.is_method { Kind::Method } else { Kind::Field };
            scanner.scan.uses.add(kind, member.id, 1);
            if member.code_offset == 0 || !seen.insert(member.code_offset) {
                return Ok(());
            }
            let item = CodeItem::read(dex.data, member.code_offset, false)?;
            budget.spend(item.instructions().len(), "code item", member.code_offset)?;
            if scanner.method(&item)? {
                let class = dex.class(class)?.type_id();
                scanner.scan.pending.push(Pending { class, member, item });
            }
            Ok(())
        })?;
        Ok(scanner.scan)
    }
}

/// Whether the `nop` at `pc` is followed by another, which is what a removed cast leaves.
#[inline]
pub(super) fn is_nop_pair(code: &[u8], pc: usize) -> bool {
    code.get(2 * pc..2 * pc + 4) == Some(&[0; 4])
}

struct Scanner<'s, 'a> {
    dex: &'s Dex<'a>,
    rules: &'s Rules,
    /// For each inline method that has been looked up, its id if the DEX has one.
    inline_ids: Vec<Option<Option<u16>>>,
    scan: Scan,
}

impl Scanner<'_, '_> {
    /// Returns whether the method needs the data flow.
    fn method(&mut self, item: &CodeItem) -> Result<bool> {
        let (start, code) = (item.instructions().start, &self.dex.data[item.instructions()]);
        let (mut pc, mut is_pending) = (0, false);
        while let Some(instruction) = self.rules.opcodes.decode(code, pc) {
            match self.rules.opcodes.quick(instruction.opcode()) {
                Some(Quick::Field { .. } | Quick::Call { .. }) => is_pending = true,
                Some(quick) => self.revert(start + 2 * pc, instruction, quick)?,
                None if instruction.opcode() == op::NOP => {
                    is_pending |= self.rules.removes_casts && is_nop_pair(code, pc);
                }
                None => {
                    if let Some(kind) = kind_of_id(instruction.opcode()) {
                        self.scan.uses.add(kind, instruction.index().into(), 1);
                    }
                }
            }
            pc += instruction.units();
        }
        Ok(is_pending)
    }

    fn revert(&mut self, at: usize, instruction: Instruction<'_>, quick: Quick) -> Result<()> {
        let original = match quick {
            Quick::ReturnVoid => {
                self.scan.bytes[at] = op::RETURN_VOID;
                return Ok(());
            }
            Quick::Volatile { family } => self.volatile(instruction, family),
            Quick::Inline { is_range } => self.inline(instruction, is_range)?,
            Quick::ObjectInit => Some(self.object_init(at, instruction)?),
            Quick::Field { .. } | Quick::Call { .. } | Quick::Lost => None,
        };
        match original {
            Some(bytes) => {
                self.scan.bytes[at..at + 4].copy_from_slice(&bytes);
                if let Some((kind, id)) = (Guess { bytes, cost: 0 }).id() {
                    self.scan.uses.add(kind, id.into(), 1);
                }
            }
            None => self.scan.choices.leave(at, Certainty::Left),
        }
        Ok(())
    }

    fn volatile(&self, instruction: Instruction<'_>, family: u8) -> Option<[u8; 4]> {
        let field = self.dex.member_id(Kind::Field, instruction.index().into()).ok()?;
        let letter = self.dex.type_letter(field.shape.into()).ok()?;
        Some(instruction.with(family + field_variant(letter), instruction.index()))
    }

    fn inline(&mut self, instruction: Instruction<'_>, is_range: bool) -> Result<Option<[u8; 4]>> {
        let index = usize::from(instruction.index());
        let Some(inline) = self.rules.inlines.get(index) else { return Ok(None) };
        let id = match self.inline_ids[index] {
            Some(known) => known,
            None => *self.inline_ids[index].insert(find_inline(self.dex, inline)?),
        };
        // Some vendors have a list of their own, which is likely to show here.
        let fits = instruction.argument_count(is_range) == inline.argument_count();
        let opcode = inline.opcode + if is_range { op::TO_RANGE } else { 0 };
        Ok(id.filter(|_| fits).map(|id| instruction.with(opcode, id)))
    }

    /// To Android 2.3 only the opcode changes. From 4.0 both forms of `invoke-direct` become a
    /// range of one register, which they encode alike.
    fn object_init(&mut self, at: usize, instruction: Instruction<'_>) -> Result<[u8; 4]> {
        const RANGE_OF_ONE: usize = 1;
        const LIST_OF_ONE: u8 = 0x10;
        let mut short = instruction.with(op::INVOKE_DIRECT, instruction.index());
        let range = instruction.with(op::INVOKE_DIRECT_RANGE, instruction.index());
        if instruction.aa() != RANGE_OF_ONE {
            return Ok(short);
        } else if instruction.unit(2) > 15 {
            return Ok(range);
        }
        short[1] = LIST_OF_ONE;
        let guesses =
            [Guess { bytes: short, cost: 0 }, Guess { bytes: range, cost: NEEDLESS_RANGE }];
        self.scan.choices.add(at, Certainty::Complete, &guesses)?;
        Ok(short)
    }
}

/// The classes of inline methods are final, so only one id can lead to each.
fn find_inline(dex: &Dex<'_>, inline: &Inline) -> Result<Option<u16>> {
    let Some(class) = dex.find_type_id(inline.class)? else { return Ok(None) };
    for id in dex.ids_of_class(Kind::Method, class)? {
        let method = dex.member_id(Kind::Method, id)?;
        if dex.string(method.name)? == inline.name.as_bytes()
            && dex.prototype(method.shape.into())? == inline.prototype
        {
            return Ok(Some(id as u16));
        }
    }
    Ok(None)
}
