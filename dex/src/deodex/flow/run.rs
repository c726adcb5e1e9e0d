//! Running a method on types until nothing changes.
//!
//! Follows ART's `runtime/verifier/method_verifier.cc`, but checks nothing, and lumps together all
//! that is no reference.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::casts::{CastGuess, Clues};
use super::graph::{Graph, targets};
use super::locals::{Locals, Parameter};
use super::method::{Access, Method};
use super::narrow::{Narrowed, Recent};
use super::value::{Origin, Value};
use crate::Result;
use crate::deodex::instruction::{Instruction, op};
use crate::deodex::limits::{MAX_FLOW_CELLS, exceeded};
use crate::deodex::link::{Resolution, Resolver, Type};
use crate::deodex::runtime::Rules;
use crate::deodex::scan::is_nop_pair;

/// An instruction that is to be put back, and what the flow found there.
pub(crate) struct Site {
    pub(crate) pc: usize,
    /// For an access. It stays null in code that cannot be reached.
    pub(crate) receiver: Value,
    /// For a removed cast.
    pub(crate) casts: Vec<CastGuess>,
    /// The position of the instruction before it.
    previous: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Unreached,
    Waiting,
    Visited,
    /// Reached from the method's start. Dead code must not change it any more.
    Settled,
}

/// The analysis of one method after another. Its buffers are used again.
pub(crate) struct Flow<'a> {
    pub(crate) resolver: Resolver<'a>,
    /// In the order of the code.
    pub(crate) sites: Vec<Site>,
    rules: &'a Rules,
    graph: Graph,
    locals: Locals,
    parameters: Vec<Parameter>,
    returns: Type,
    /// The registers at the start of each block, one block after another.
    entries: Vec<Value>,
    statuses: Vec<Status>,
    /// The blocks whose registers have changed. The first in the code goes first.
    waiting: BinaryHeap<Reverse<usize>>,
    /// The registers at the present instruction.
    registers: Vec<Value>,
    /// What `move-result-object` or `move-exception` would give.
    result: Value,
}

impl<'a> Flow<'a> {
    pub(crate) fn new(resolver: Resolver<'a>, rules: &'a Rules) -> Self {
        Self {
            resolver,
            sites: Vec::new(),
            rules,
            graph: Graph::default(),
            locals: Locals::default(),
            parameters: Vec::new(),
            returns: Type::OTHER,
            entries: Vec::new(),
            statuses: Vec::new(),
            waiting: BinaryHeap::new(),
            registers: Vec::new(),
            result: Value::OTHER,
        }
    }

    /// Whether the debug info of the latest method names its variables.
    pub(crate) fn has_variables(&self) -> bool {
        self.locals.exist()
    }

    /// Fills `sites`. Their positions are right even if this fails.
    pub(crate) fn run(&mut self, method: &Method<'_>) -> Result<()> {
        self.find_sites(method);
        self.resolver.hierarchy.work.spend(1)?;
        self.start(method)?;
        self.merge_into(0)?;
        self.settle(method)?;
        // The optimisers rewrite dead code too. There, any register may be taken for null.
        for status in &mut self.statuses {
            if *status == Status::Visited {
                *status = Status::Settled;
            }
        }
        for block in 0..self.statuses.len() {
            if self.statuses[block] == Status::Unreached {
                self.registers.fill(Value::NULL);
                self.merge_into(self.graph.blocks[block].pc)?;
                self.settle(method)?;
            }
        }
        Ok(())
    }

    fn find_sites(&mut self, method: &Method<'_>) {
        self.sites.clear();
        let (mut pc, mut previous) = (0, None);
        while let Some(instruction) = method.decode(pc) {
            let is_cast = self.rules.removes_casts && is_nop_pair(method.code, pc);
            if is_cast || method.access(pc, instruction).is_some() {
                self.sites.push(Site { pc, receiver: Value::NULL, casts: Vec::new(), previous });
            }
            previous = Some(pc);
            pc += if is_cast { 2 } else { instruction.units() };
        }
    }

    fn start(&mut self, method: &Method<'_>) -> Result<()> {
        let (item, dex) = (&method.pending.item, self.resolver.dex);
        let signature = method.signature(&mut self.resolver, &mut self.parameters)?;
        let hierarchy = &mut self.resolver.hierarchy;
        self.graph.build(&dex, item, method.opcodes, hierarchy)?;
        self.locals.read(&dex, item.debug_info.unwrap_or(0), &self.parameters, hierarchy)?;
        let (blocks, registers) = (self.graph.blocks.len(), usize::from(item.registers));
        let cells = blocks.saturating_mul(registers);
        if cells > MAX_FLOW_CELLS {
            let name = dex.method_name(method.pending.member.id)?;
            let problem = format_args!(
                "{name} is too large to analyse: {blocks} branch targets times {registers} \
                 registers is over the limit of {MAX_FLOW_CELLS}"
            );
            return Err(exceeded("code item", method.pending.member.code_offset as usize, problem));
        }
        if self.entries.len() < cells {
            self.entries.resize(cells, Value::OTHER);
        }
        hierarchy.work.spend(registers)?;
        self.statuses.clear();
        self.statuses.resize(blocks, Status::Unreached);
        self.waiting.clear();
        self.returns = signature.returns;
        self.registers.clear();
        self.registers.resize(registers, Value::OTHER);
        if let Some(this) = signature.this {
            self.write(this.register, Value::new(this.declared, Origin::This));
        }
        for position in 0..self.parameters.len() {
            let parameter = self.parameters[position];
            let value = Value::new(parameter.declared, Origin::Parameter);
            self.write(parameter.register, value);
        }
        Ok(())
    }

    fn settle(&mut self, method: &Method<'_>) -> Result<()> {
        while let Some(Reverse(block)) = self.waiting.pop() {
            self.statuses[block] = Status::Visited;
            let count = self.registers.len();
            self.registers.copy_from_slice(&self.entries[block * count..][..count]);
            self.run_block(method, block)?;
        }
        Ok(())
    }

    fn run_block(&mut self, method: &Method<'_>, block: usize) -> Result<()> {
        let mut pc = self.graph.blocks[block].pc;
        self.result = Value::new(self.graph.blocks[block].caught, Origin::Caught);
        let mut site = self.sites.partition_point(|site| site.pc < pc);
        let mut recent = Recent::default();
        while let Some(instruction) = method.decode(pc) {
            self.resolver.hierarchy.work.spend(1)?;
            let is_site = self.sites.get(site).is_some_and(|site| site.pc == pc);
            if is_site || instruction.can_throw() {
                for handler in self.graph.handlers_at(pc) {
                    self.merge_into(self.graph.handlers[handler].pc)?;
                }
            }
            if is_site {
                match method.access(pc, instruction) {
                    Some(access) => self.access(method, site, &access)?,
                    None => self.removed_cast(method, site)?,
                }
                site += 1;
            } else if instruction.branch().is_some() {
                self.branch(method, pc, instruction, recent)?;
            } else {
                self.execute(method, pc, instruction)?;
            }
            pc += instruction.units();
            recent = Recent { last: Some(instruction), before_last: recent.last };
            if !instruction.continues() {
                break;
            } else if self.graph.block_at(pc).is_some() {
                return self.merge_into(pc);
            }
        }
        Ok(())
    }

    /// Lets the present registers flow into the block at `pc`.
    fn merge_into(&mut self, pc: usize) -> Result<()> {
        let (count, hierarchy) = (self.registers.len(), &mut self.resolver.hierarchy);
        hierarchy.work.spend(1 + count)?;
        let Some(block) = self.graph.block_at(pc) else { return Ok(()) };
        let entry = &mut self.entries[block * count..][..count];
        let mut has_changed = false;
        match self.statuses[block] {
            Status::Settled => {}
            // Narrowing can make a type narrower on a later visit, which a join would lose.
            status if status == Status::Unreached || self.graph.blocks[block].has_one_entry => {
                has_changed = status == Status::Unreached || *entry != *self.registers;
                entry.copy_from_slice(&self.registers);
            }
            _ => {
                for (old, &new) in entry.iter_mut().zip(&self.registers) {
                    if old.actual != Type::OTHER && *old != new {
                        let joined = old.join(new, hierarchy)?;
                        has_changed |= std::mem::replace(old, joined) != joined;
                    }
                }
            }
        }
        if has_changed && self.statuses[block] != Status::Waiting {
            self.statuses[block] = Status::Waiting;
            self.waiting.push(Reverse(block));
        }
        Ok(())
    }

    /// The value in a register, with the type of its variable if the debug info has one.
    #[inline]
    fn read(&self, register: usize, pc: usize) -> Value {
        let value = self.registers.get(register).copied().unwrap_or(Value::OTHER);
        if value.actual == Type::OTHER {
            return value;
        }
        match self.locals.at(register, pc) {
            Some(declared) => Value { declared, origin: Origin::Local, ..value },
            None => value,
        }
    }

    #[inline]
    fn write(&mut self, register: usize, value: Value) {
        if let Some(slot) = self.registers.get_mut(register) {
            *slot = value;
        }
    }

    /// For an instruction that is no site and does not branch.
    fn execute(
        &mut self,
        method: &Method<'_>,
        pc: usize,
        instruction: Instruction<'_>,
    ) -> Result<()> {
        let (dex, types) = (&self.resolver.dex, &self.resolver.hierarchy.types);
        let named = |origin| Value::new(types.of_id(instruction.index()), origin);
        let loaded = |type_id: u32| Value::new(types.of_id(type_id), Origin::Loaded);
        let value = match instruction.opcode() {
            _ if let Some(copy) = instruction.as_move() => self.read(copy.from, pc),
            op::MOVE_RESULT_OBJECT | op::MOVE_EXCEPTION => self.result,
            op::CONST_4 if instruction.b() == 0 => Value::NULL,
            op::CONST_16 | op::CONST | op::CONST_HIGH16
                if instruction.0[2..].iter().all(|&byte| byte == 0) =>
            {
                Value::NULL
            }
            op::CONST_STRING | op::CONST_STRING_JUMBO => Value::new(Type::STRING, Origin::Created),
            op::CONST_CLASS => Value::new(Type::CLASS, Origin::Created),
            op::NEW_INSTANCE | op::NEW_ARRAY => named(Origin::Created),
            op::CHECK_CAST => {
                self.write(instruction.aa(), named(Origin::Cast));
                return Ok(());
            }
            op::FILLED_NEW_ARRAY | op::FILLED_NEW_ARRAY_RANGE => {
                self.result = named(Origin::Created);
                return Ok(());
            }
            op::AGET_OBJECT => {
                let array = self.read(instruction.0[2].into(), pc);
                let element = Value::new(array.actual.element(), Origin::Loaded);
                Value { declared: array.declared.element(), ..element }
            }
            op::IGET_OBJECT | op::SGET_OBJECT => {
                loaded(dex.field_id(instruction.index().into())?.kind)
            }
            op::INVOKE_VIRTUAL..=op::INVOKE_INTERFACE_RANGE
                if instruction.units() == 3
                    && method.code.get(2 * (pc + 3)) == Some(&op::MOVE_RESULT_OBJECT) =>
            {
                let proto = dex.method_id(instruction.index().into())?.proto;
                self.result = loaded(dex.proto_id(proto)?.returns);
                return Ok(());
            }
            _ => Value::OTHER,
        };
        if let Some(register) = instruction.destination() {
            self.write(register, value);
        }
        Ok(())
    }

    fn access(&mut self, method: &Method<'_>, site: usize, access: &Access<'_>) -> Result<()> {
        let pc = self.sites[site].pc;
        let mut receiver = self.read(access.receiver(), pc);
        if access.is_super() {
            let hierarchy = &mut self.resolver.hierarchy;
            let class = hierarchy.types.of_id(method.pending.class);
            let superclass = hierarchy.lineage(class)?.superclass.unwrap_or(Type::OTHER);
            receiver = Value::new(superclass, Origin::This);
        }
        self.sites[site].receiver = receiver;
        // Nothing comes of a null receiver, or of a misfit. Null is the type that spoils no join.
        let is_null = receiver.actual == Type::NULL;
        let class = if is_null { receiver.declared } else { receiver.actual };
        self.result = match self.resolver.resolve(class, access.operand())? {
            Resolution::Found(found) if is_null && found.result.is_named() => {
                Value { declared: found.result, origin: Origin::Loaded, ..Value::NULL }
            }
            Resolution::Found(found) => Value::new(found.result, Origin::Loaded),
            Resolution::Missing(class) if !is_null => {
                Value::new(Type::vague(class), Origin::Loaded)
            }
            _ => Value::NULL,
        };
        if let Some(register) = access.destination() {
            self.write(register, self.result);
        }
        Ok(())
    }

    /// The likeliest guess changes only a declared type, so a wrong one does no harm.
    fn removed_cast(&mut self, method: &Method<'_>, site: usize) -> Result<()> {
        let Site { pc, previous, .. } = self.sites[site];
        let clues = Clues {
            method,
            locals: &self.locals,
            registers: &self.registers,
            returns: self.returns,
            pc,
            previous: previous.and_then(|pc| method.decode(pc)),
            previous_cast: (self.sites[..site].last())
                .filter(|before| Some(before.pc) == previous)
                .and_then(|before| before.casts.first().copied()),
        };
        let guesses = clues.guesses(&mut self.resolver)?;
        if let Some(best) = guesses.first() {
            let value = &mut self.registers[usize::from(best.register)];
            *value = Value { actual: value.actual, ..Value::new(best.target, Origin::Cast) };
        }
        self.sites[site].casts = guesses;
        Ok(())
    }

    /// Lets the registers flow to the targets, and leaves them as they are if it is not taken.
    fn branch(
        &mut self,
        method: &Method<'_>,
        pc: usize,
        instruction: Instruction<'_>,
        recent: Recent<'_>,
    ) -> Result<()> {
        let hierarchy = &mut self.resolver.hierarchy;
        let mut narrowed =
            Narrowed::by(instruction, recent, &self.registers, self.rules.narrowing, hierarchy)?;
        if let Some(narrowed) = narrowed.as_mut().filter(|_| instruction.opcode() == op::IF_NEZ) {
            narrowed.exchange(&mut self.registers);
        }
        for target in targets(method.code, pc, instruction) {
            self.merge_into(target)?;
        }
        // After `if-nez` this takes the narrowing back. After `if-eqz` it applies it.
        if let Some(narrowed) = &mut narrowed {
            narrowed.exchange(&mut self.registers);
        }
        Ok(())
    }
}
