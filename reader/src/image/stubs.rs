//! The addresses of the stubs.
//!
//! All images use the stubs of the first boot file, which is often not at hand: from Android 11 it is in an APEX.
//! But it starts its .text with them, in a fixed order and evenly spaced. So each method of another
//! image that needs a stub tells where they all are, and the methods must agree.
//!
//! Follows `OatWriter::InitOatCode` in ART's `dex2oat/linker/oat_writer.cc`.

use std::collections::BTreeMap;

use super::version_row::{Route, Stub};
use crate::base::Address;
use crate::format::Isa;
use crate::format::isa::isa_facts;

/// Each stub with the number of steps from the first. One that only ART's own methods use is left out.
const ORDER: [(Stub, u64); 4] =
    [(Stub::GenericJni, 0), (Stub::Resolution, 2), (Stub::ToInterpreter, 3), (Stub::Nterp, 4)];

/// .text starts a page, and the first of these stubs lies no further into it than this.
const MOST_BEFORE_FIRST: u64 = 128;
const PAGE_SIZE: u64 = 4096;

/// Where the stubs are, as far as that is known.
#[derive(Clone, Debug, Default)]
pub(super) struct Stubs {
    addresses: Vec<(Stub, Address)>,
    /// Not if the methods fit more than one place equally well.
    is_certain: bool,
}

impl Stubs {
    /// The stubs of the first boot file, whose trampoline of a name is at `address_of` it.
    pub(super) fn of_first_boot_file(address_of: impl Fn(&str) -> Option<Address>) -> Self {
        let known = ORDER.iter().filter_map(|&(stub, _)| Some((stub, address_of(stub.name())?)));
        Self { addresses: known.collect(), is_certain: true }
    }

    /// The place that suits the most of these entry points, each with the routes that it may take.
    pub(super) fn infer(
        isa: Isa,
        entry_points: impl Iterator<Item = (Address, &'static [Route])>,
    ) -> Self {
        // The distance between two stubs, and where in its page Android 12 and later put the first.
        let (step, usual_first) = if isa == Isa::Arm { (8, 33) } else { (16, 48) };
        let facts = isa_facts(isa);
        let is_possible = |first: &u64| {
            first % PAGE_SIZE < MOST_BEFORE_FIRST
                && first % facts.code_alignment as u64 == facts.entry_bit.into()
        };
        let mut votes: BTreeMap<u64, usize> = BTreeMap::new();
        for (entry_point, routes) in entry_points {
            for (stub, steps) in ORDER {
                if routes.contains(&Route::Stub(stub))
                    && let Some(first) =
                        entry_point.get().checked_sub(steps * step).filter(is_possible)
                {
                    *votes.entry(first).or_default() += 1;
                }
            }
        }
        // There is a tie if all the methods could use either interpreter.
        let rank = |(&first, &count): (&u64, &usize)| (count, first % PAGE_SIZE == usual_first);
        let Some(best) = votes.iter().max_by_key(|&vote| rank(vote)) else {
            return Self::default();
        };
        let first = Address::new(*best.0);
        Self {
            addresses: ORDER.map(|(stub, steps)| (stub, first + steps * step)).into(),
            is_certain: votes.iter().filter(|&vote| rank(vote) == rank(best)).count() == 1,
        }
    }

    /// Whether `stub` may be at `address`.
    pub(super) fn may_be_at(&self, stub: Stub, address: Address) -> bool {
        self.addresses.contains(&(stub, address))
    }

    /// The stub that is certainly at `address`.
    pub(super) fn at(&self, address: Address) -> Option<Stub> {
        self.certain().iter().find(|known| known.1 == address).map(|known| known.0)
    }

    /// Where `stub` certainly is.
    pub(super) fn address_of(&self, stub: Stub) -> Option<Address> {
        self.certain().iter().find(|known| known.0 == stub).map(|known| known.1)
    }

    fn certain(&self) -> &[(Stub, Address)] {
        if self.is_certain { &self.addresses } else { &[] }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ABSTRACT: &[Route] = &[Route::Stub(Stub::ToInterpreter)];
    const INTERPRETED: &[Route] = &[Route::Stub(Stub::ToInterpreter), Route::Stub(Stub::Nterp)];

    fn infer(entry_points: &[(u64, &'static [Route])]) -> Stubs {
        Stubs::infer(Isa::Arm, entry_points.iter().map(|&(at, routes)| (Address::new(at), routes)))
    }

    #[test]
    fn one_stub_tells_where_the_others_are_and_a_stray_is_outvoted() {
        let stubs = infer(&[
            (0x7039, ABSTRACT),
            (0x7041, INTERPRETED),
            (0x7049, ABSTRACT),
            (0x7039, ABSTRACT),
        ]);
        assert_eq!(stubs.address_of(Stub::Resolution), Some(Address::new(0x7031)));
        assert_eq!(stubs.at(Address::new(0x7041)), Some(Stub::Nterp));
        assert!(!stubs.may_be_at(Stub::ToInterpreter, Address::new(0x7049)));
    }

    #[test]
    fn a_stub_that_could_be_either_of_two_is_named_only_at_its_usual_place() {
        assert_eq!(infer(&[(0x7041, INTERPRETED)]).at(Address::new(0x7041)), Some(Stub::Nterp));
        let stubs = infer(&[(0x7061, INTERPRETED)]);
        assert_eq!(stubs.at(Address::new(0x7061)), None);
        assert_eq!(stubs.address_of(Stub::ToInterpreter), None);
    }

    #[test]
    fn stubs_are_only_at_the_start_of_a_page() {
        for stray in [0x7838, 0x7839, 0x703d] {
            assert!(
                !infer(&[(stray, ABSTRACT)]).may_be_at(Stub::ToInterpreter, Address::new(stray))
            );
        }
    }
}
