//! The guesses for all pending methods of a DEX, and what stood in the way of more.

use std::collections::BTreeSet;

use super::null::NullSite;
use super::{rank, unused};
use crate::deodex::choices::{Certainty, Choices, Guess, Uses};
use crate::deodex::flow::{CastGuess, Flow, Method};
use crate::deodex::instruction::op;
use crate::deodex::link::{Resolution, Resolver, Type};
use crate::deodex::runtime::Rules;
use crate::deodex::scan::Pending;
use crate::{Error, ErrorKind, Result};

/// If more than one instruction in this many has no member that fits, the class path is not the
/// one that the DEX was optimised against, and what does fit does so by chance.
const TOLERATED_MISFITS: usize = 100;

/// The cost of two `nop`s having been just that.
const NO_CAST: u8 = 14;

/// Why instructions stay optimised.
#[derive(Clone, Debug, Default)]
pub(crate) struct Obstacles {
    /// Descriptors, sorted.
    pub(crate) missing_classes: Vec<String>,
    pub(crate) misfits: usize,
    /// The first thing that made a whole method fail.
    pub(crate) fault: Option<Error>,
}

/// Adds a choice for each site of the `pending` methods.
pub(crate) fn choose<'a>(
    flow: &mut Flow<'a>,
    rules: &'a Rules,
    pending: &'a [Pending],
    uses: Uses,
    choices: &mut Choices,
) -> Obstacles {
    let (dex, first) = (flow.resolver.dex, choices.list.len());
    let mut chooser = Chooser {
        flow,
        choices,
        guesses: Vec::new(),
        null_sites: Vec::new(),
        missing: BTreeSet::new(),
        fits: 0,
        obstacles: Obstacles::default(),
    };
    for pending in pending {
        let code = &dex.data[pending.item.instructions()];
        chooser.method(&Method { pending, code, opcodes: rules.opcodes });
    }
    // Any id will do only if the right one is not out of sight.
    let may_take_any = chooser.missing.is_empty() && chooser.obstacles.misfits == 0;
    for site in std::mem::take(&mut chooser.null_sites) {
        if let Err(fault) = chooser.null_site(&site, may_take_any) {
            chooser.obstacles.fault.get_or_insert(fault);
            chooser.choices.leave(site.at, Certainty::Left);
        }
    }
    if chooser.obstacles.misfits * TOLERATED_MISFITS > chooser.fits {
        chooser.choices.withdraw(first);
    }
    unused::give_each_id_a_user(chooser.choices, uses);
    let hierarchy = &chooser.flow.resolver.hierarchy;
    let mut missing_classes: Vec<_> =
        chooser.missing.iter().map(|&class| hierarchy.name(class)).collect();
    missing_classes.sort();
    Obstacles { missing_classes, ..chooser.obstacles }
}

struct Chooser<'c, 'a> {
    flow: &'c mut Flow<'a>,
    choices: &'c mut Choices,
    /// Those of the instruction at hand.
    guesses: Vec<Guess>,
    /// These wait until it is known whether classes are missing.
    null_sites: Vec<NullSite<'a>>,
    missing: BTreeSet<Type>,
    fits: usize,
    obstacles: Obstacles,
}

impl<'a> Chooser<'_, 'a> {
    /// A method that cannot be analysed stays as it is, and does not stop the others.
    fn method(&mut self, method: &Method<'a>) {
        let (first, first_null) = (self.choices.list.len(), self.null_sites.len());
        let outcome = self
            .flow
            .run(method)
            .and_then(|()| (0..self.flow.sites.len()).try_for_each(|site| self.site(method, site)));
        if let Err(fault) = outcome {
            // Damage may lie far into an item, and must not be free to find over and over.
            if fault.kind() != ErrorKind::Unsupported {
                let resolver = &mut self.flow.resolver;
                let _ = resolver.hierarchy.work.spend(resolver.dex.data.len() / 16);
            }
            self.obstacles.fault.get_or_insert(fault);
            self.choices.list.truncate(first);
            self.null_sites.truncate(first_null);
            for site in &self.flow.sites {
                let is_cast = method.code[2 * site.pc] == op::NOP;
                let certainty = if is_cast { Certainty::Cast } else { Certainty::Left };
                self.choices.leave(method.offset_of(site.pc), certainty);
            }
        }
        for site in &mut self.null_sites[first_null..] {
            site.neighbours = first..self.choices.list.len();
        }
    }

    fn site(&mut self, method: &Method<'a>, number: usize) -> Result<()> {
        let has_variables = self.flow.has_variables();
        let (site, resolver) = (&self.flow.sites[number], &mut self.flow.resolver);
        let (at, receiver) = (method.offset_of(site.pc), site.receiver);
        self.guesses.clear();
        let access = method.decode(site.pc).and_then(|found| method.access(site.pc, found));
        let Some(access) = access else {
            add_casts(resolver, &site.casts, &mut self.guesses);
            return self.choices.add(at, Certainty::Cast, &self.guesses);
        };
        if receiver.actual == Type::NULL {
            self.null_sites.push(NullSite { at, access, receiver, neighbours: 0..0 });
            return Ok(());
        }
        let mut resolution = resolver.resolve(receiver.actual, access.operand())?;
        // A removed cast to a missing class leaves no trace in the actual type.
        if let Resolution::Misfit = resolution
            && let missing @ Resolution::Missing(_) =
                resolver.resolve(receiver.declared, access.operand())?
        {
            resolution = missing;
        }
        match resolution {
            Resolution::Found(member) if access.original_opcode(&member).is_some() => {
                let guesses = &mut self.guesses;
                rank::add_guesses(resolver, &access, &member, receiver, has_variables, guesses)?;
                self.fits += 1;
                let certainty =
                    if member.has_all_ids { Certainty::Complete } else { Certainty::Open };
                return self.choices.add(at, certainty, guesses);
            }
            Resolution::Missing(class) => drop(self.missing.insert(class)),
            Resolution::Found(_) | Resolution::Misfit => self.obstacles.misfits += 1,
        }
        self.choices.leave(at, Certainty::Left);
        Ok(())
    }

    fn null_site(&mut self, site: &NullSite<'_>, may_take_any: bool) -> Result<()> {
        let (resolver, guesses) = (&mut self.flow.resolver, &mut self.guesses);
        guesses.clear();
        site.by_declaration(resolver, guesses)?;
        if may_take_any {
            site.by_neighbours(resolver, self.choices, guesses)?;
            if guesses.is_empty() {
                site.by_any_class(resolver, guesses)?;
            }
        }
        if guesses.is_empty() {
            self.obstacles.misfits += usize::from(may_take_any);
            self.choices.leave(site.at, Certainty::Left);
            return Ok(());
        }
        self.choices.add(site.at, Certainty::Open, guesses)
    }
}

fn add_casts(resolver: &Resolver<'_>, casts: &[CastGuess], guesses: &mut Vec<Guess>) {
    for cast in casts {
        if let Some(type_id) = resolver.hierarchy.types.id_of(cast.target) {
            let [low, high] = type_id.to_le_bytes();
            let cost = (casts[0].points - cast.points) as u8;
            guesses.push(Guess { bytes: [op::CHECK_CAST, cast.register, low, high], cost });
        }
    }
    guesses.push(Guess { bytes: [op::NOP; 4], cost: NO_CAST });
}
