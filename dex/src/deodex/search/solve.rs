//! The search for the guesses that give the original's checksums.
//!
//! It starts from the likeliest guess for each instruction. Every other guess is a *flip*, and sets
//! of flips are tried in the order of their cost. The CRC-32 is not searched for but solved: 32
//! changes form a basis, and for any set of flips exactly one subset of the basis mends the CRC.
//! The Adler-32 then tests the result, and the SHA-1 confirms it.
//!
//! - ART keeps the original's Adler-32. The basis is the 32 likeliest flips, so any number of
//!   those may be needed at no cost.
//! - Dalvik overwrites it, and the CRC covers that field. The basis is the field's 32 bits, which
//!   must then come out as the Adler-32 of the contents.

use std::ops::Range;

use super::effect::{ADLER_MODULUS, Basis, Reduced, Sums, crc_change, reduce};
use crate::base::cursor::u32_at;
use crate::base::header::CHECKSUM;
use crate::deodex::choices::{Certainty, Choices};
use crate::items::checksum;

/// The sets of flips that are tested, for each byte of the DEX and at most. A test takes a few
/// nanoseconds, so a search in vain takes about as long as the analysis before it.
const TESTS_PER_BYTE: usize = 4;
/// With a basis of flips, a test takes longer and fewer are needed.
const TESTS_PER_BYTE_SOLVED: usize = 1;
const MIN_TESTS: usize = 1 << 18;
const MAX_TESTS: usize = 1 << 23;
/// What going one flip deeper costs, counted in tests.
const TESTS_PER_STEP: usize = 16;
/// Only this many flips, the cheapest, take part.
const MAX_FLIPS: usize = 1 << 13;
/// The hits that are checked against the SHA-1, each of which reads the whole file.
const MAX_CONFIRMATIONS: usize = 8;

/// The checksums of the original.
#[derive(Clone, Copy)]
pub(crate) struct Wanted {
    /// Its CRC-32, or its Adler-32 if it was in no archive.
    pub(crate) location_checksum: u32,
    /// Its Adler-32, if the header still has that.
    pub(crate) adler: Option<u32>,
}

impl Wanted {
    /// Whether `dex` is the original. First gives it an Adler-32, if the original's is lost.
    pub(crate) fn is_met(&self, dex: &mut [u8]) -> bool {
        if self.adler.is_none() {
            checksum::update(dex);
        }
        let wanted = self.location_checksum;
        crc32fast::hash(dex) == wanted
            || u32_at(dex, CHECKSUM) == wanted && checksum::of_standard(dex) == wanted
    }
}

/// How a search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SearchResult {
    /// The bytes are now the original's.
    Found,
    /// No choice of ids gives the original.
    Impossible,
    /// Some choice may.
    Undecided,
}

/// `dex` has the likeliest guesses, and keeps them unless the original is found.
pub(crate) fn search(dex: &mut [u8], choices: &Choices, wanted: Wanted) -> SearchResult {
    if wanted.is_met(dex) {
        return SearchResult::Found;
    }
    let mut flips = flips_of(choices);
    let has_all = flips.len() <= MAX_FLIPS
        && choices.list.iter().all(|choice| choice.certainty == Certainty::Complete);
    flips.truncate(MAX_FLIPS);
    let mut search = Search::new(dex, flips, wanted);
    let total = search.costs_from[0];
    for cost in 0..=total {
        if search.try_sets(0, cost, search.start) {
            return SearchResult::Found;
        } else if search.tests_left == 0 {
            return SearchResult::Undecided;
        }
    }
    // Obfuscators spoil the SHA-1, so a hit that it did not confirm may have been right.
    if has_all && search.confirmations == 0 {
        SearchResult::Impossible
    } else {
        SearchResult::Undecided
    }
}

/// Putting another guess in the place of the likeliest.
#[derive(Clone, Copy)]
struct Flip {
    at: usize,
    old: [u8; 4],
    new: [u8; 4],
    cost: usize,
}

/// The cheapest first.
fn flips_of(choices: &Choices) -> Vec<Flip> {
    let mut flips = Vec::new();
    for choice in &choices.list {
        let [best, others @ ..] = choices.guesses(choice) else { continue };
        for other in others {
            let cost = usize::from(other.cost - best.cost).max(1);
            flips.push(Flip { at: choice.at, old: best.bytes, new: other.bytes, cost });
        }
    }
    flips.sort_by_key(|flip| flip.cost);
    flips
}

/// What a flip, or a set of flips, does to the checksums.
#[derive(Clone, Copy)]
struct Effect {
    crc: Reduced,
    sums: Sums,
}

impl Effect {
    #[inline]
    fn and(self, other: Self) -> Self {
        Self { crc: self.crc ^ other.crc, sums: self.sums + other.sums }
    }
}

struct Search<'s> {
    dex: &'s mut [u8],
    wanted: Wanted,
    /// The flips that form the basis. None for Dalvik.
    solved: Vec<Flip>,
    /// For each byte of [`Reduced::members`], what those of the `solved` flips add to the sums.
    solved_sums: [[Sums; 256]; 4],
    /// The other flips, which are tried.
    flips: Vec<Flip>,
    effects: Vec<Effect>,
    /// For each flip, its cost plus that of all after it.
    costs_from: Vec<usize>,
    /// The distance to the wanted CRC, and the present sums.
    start: Effect,
    /// The set that is being tried, but for its last flip.
    taken: Vec<usize>,
    tests_left: usize,
    confirmations: usize,
}

impl<'s> Search<'s> {
    fn new(dex: &'s mut [u8], mut flips: Vec<Flip>, wanted: Wanted) -> Self {
        let distance = |at: usize| (dex.len() - at) as u32;
        // A DEX that was in no archive has no CRC to go by.
        let has_crc = wanted.adler != Some(wanted.location_checksum);
        let crc_of = |flip: &Flip| {
            let bits = u32::from_le_bytes(flip.old) ^ u32::from_le_bytes(flip.new);
            if has_crc { crc_change(bits, distance(flip.at)) } else { 0 }
        };
        let sums_of = |flip: &Flip| {
            Sums::of_word(flip.new, distance(flip.at)) - Sums::of_word(flip.old, distance(flip.at))
        };
        let (mut basis, mut solved) = (Basis::default(), Vec::new());
        if wanted.adler.is_some() {
            solved.extend(flips.extract_if(.., |flip| basis.add(crc_of(flip))));
        } else {
            for bit in 0..32 {
                basis.add(crc_change(1 << bit, distance(CHECKSUM)));
            }
        }
        let mut solved_sums = [[Sums::default(); 256]; 4];
        for (number, flip) in solved.iter().enumerate() {
            let (table, bit) = (&mut solved_sums[number / 8], 1 << (number % 8));
            for members in 0..bit {
                table[bit | members] = table[members] + sums_of(flip);
            }
        }
        let effect_of = |flip| Effect { crc: basis.reduce(crc_of(flip)), sums: sums_of(flip) };
        let effects = flips.iter().map(effect_of).collect();
        let mut costs_from = vec![0; flips.len() + 1];
        for (index, flip) in flips.iter().enumerate().rev() {
            costs_from[index] = costs_from[index + 1] + flip.cost;
        }
        let crc = if has_crc { crc32fast::hash(dex) ^ wanted.location_checksum } else { 0 };
        let sums = Sums::of_checksum(checksum::of_standard(dex));
        // The Adler-32 alone is too weak a test for a long search.
        let per_byte = if wanted.adler.is_some() { TESTS_PER_BYTE_SOLVED } else { TESTS_PER_BYTE };
        let tests = if has_crc { dex.len().saturating_mul(per_byte) } else { 0 };
        Self {
            tests_left: tests.clamp(MIN_TESTS, MAX_TESTS),
            dex,
            wanted,
            solved,
            solved_sums,
            flips,
            effects,
            costs_from,
            start: Effect { crc: basis.reduce(crc), sums },
            taken: Vec::new(),
            confirmations: 0,
        }
    }

    /// Tries each way to add flips from number `first` on that cost exactly `cost` together.
    fn try_sets(&mut self, first: usize, cost: usize, so_far: Effect) -> bool {
        if cost == 0 {
            return self.fits(so_far) && self.confirm(None, so_far);
        }
        let start = self.flips.partition_point(|flip| flip.cost < cost).max(first);
        let end = self.flips.partition_point(|flip| flip.cost <= cost).max(start);
        self.tests_left = self.tests_left.saturating_sub(TESTS_PER_STEP + end - start);
        let mut untested = start..end;
        while let Some(last) = self.first_promising(untested.clone(), so_far) {
            let effect = so_far.and(self.effects[last]);
            if self.fits(effect) && self.confirm(Some(last), effect) {
                return true;
            }
            untested.start = last + 1;
        }
        // Later flips cost no less, so one that is not the last takes at most half.
        let mut next = first;
        while self.tests_left != 0
            && self.costs_from[next] >= cost
            && 2 * self.flips[next].cost <= cost
        {
            self.taken.push(next);
            let rest = cost - self.flips[next].cost;
            if self.try_sets(next + 1, rest, so_far.and(self.effects[next])) {
                return true;
            }
            self.taken.pop();
            next += 1;
        }
        false
    }

    /// The first of these flips that, added to `so_far`, gives the right high half of the Adler-32.
    /// Nearly all the time of a search is spent here.
    fn first_promising(&self, among: Range<usize>, so_far: Effect) -> Option<usize> {
        let mut effects = self.effects[among.clone()].iter();
        let (members, high) = (so_far.crc.members, so_far.sums.high);
        let position = match self.wanted.adler {
            None => {
                let field = self.start.sums.checksum() ^ members;
                effects.position(|flip| {
                    reduce(high + flip.sums.high) == (field ^ flip.crc.members) >> 16
                })
            }
            Some(adler) => effects.position(|flip| {
                let [a, b, c, d] = (members ^ flip.crc.members).to_le_bytes().map(usize::from);
                let [first, second, third, fourth] = &self.solved_sums;
                let solved = first[a].high + second[b].high + third[c].high + fourth[d].high;
                (high + flip.sums.high + solved) % ADLER_MODULUS == adler >> 16
            }),
        };
        position.map(|position| among.start + position)
    }

    /// Whether the Adler-32 is right, once the basis has mended the CRC.
    fn fits(&self, Effect { crc, sums }: Effect) -> bool {
        let Some(adler) = self.wanted.adler else {
            return sums.checksum() == self.start.sums.checksum() ^ crc.members;
        };
        let tables = self.solved_sums.iter().zip(crc.members.to_le_bytes());
        let sums = tables.fold(sums, |sums, (table, members)| sums + table[usize::from(members)]);
        crc.rest == 0 && sums.checksum() == adler
    }

    /// Applies the set, and keeps it if the file is then the original.
    #[cold]
    fn confirm(&mut self, last: Option<usize>, effect: Effect) -> bool {
        self.confirmations += 1;
        if self.confirmations > MAX_CONFIRMATIONS {
            self.tests_left = 0;
            return false;
        }
        let mut set: Vec<Flip> = self.taken.iter().chain(&last).map(|&n| self.flips[n]).collect();
        let is_member = |&(number, _): &(usize, _)| effect.crc.members >> number & 1 != 0;
        set.extend(self.solved.iter().enumerate().filter(is_member).map(|(_, flip)| flip));
        for flip in &set {
            self.dex[flip.at..][..4].copy_from_slice(&flip.new);
        }
        if checksum::signature_fits(self.dex) && self.wanted.is_met(self.dex) {
            return true;
        }
        for flip in &set {
            self.dex[flip.at..][..4].copy_from_slice(&flip.old);
        }
        false
    }
}
