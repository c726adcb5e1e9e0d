//! Which methods may call a method, or hold a copy of it.
//!
//! Stack maps record an inlined method only where it has a safepoint, which a constant or a getter has
//! not. So this goes by the calls in the bytecode, and errs on the safe side.

use foldhash::{HashMap, HashSet};

use crate::base::access;
use crate::base::error::Result;
use crate::base::header::{NO_INDEX, class_def};
use crate::base::limits::Budget;
use crate::classes::code::CodeItem;
use crate::classes::uses::{Call, for_each_call};
use crate::items::file::Dex;
use crate::items::name::MethodName;

/// No real class has more above it.
const DEEPEST_HIERARCHY: usize = 256;

/// The DEX, the class in it, and the position in the class.
pub type MethodPlace = (u32, u32, u32);

/// A method that is looked for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Callee {
    class: Vec<u8>,
    name: Vec<u8>,
    signature: String,
    /// Its argument registers with `this`, unless it is static, private or a constructor.
    virtual_arguments: Option<usize>,
}

impl Callee {
    /// The method with this `name` and these `access_flags`.
    pub fn new(name: &MethodName<'_>, access_flags: u32) -> Self {
        let is_direct =
            access_flags & (access::STATIC | access::PRIVATE | access::CONSTRUCTOR) != 0;
        let arguments = name.parameters().map(|kind| 1 + usize::from(matches!(kind, b"J" | b"D")));
        Self {
            class: name.class().to_vec(),
            name: name.name().to_vec(),
            signature: name.signature(),
            virtual_arguments: (!is_direct).then(|| 1 + arguments.sum::<usize>()),
        }
    }
}

/// What a search has found.
#[derive(Clone, Debug, Default)]
pub struct Callers {
    /// In the order of the files.
    pub methods: Vec<MethodPlace>,
    /// Whether a quickened call was taken for one, only because it has as many arguments.
    pub has_guessed: bool,
}

/// The DEX files that were compiled together.
#[derive(Debug)]
pub struct CallSearch<'a> {
    files: Vec<Dex<'a>>,
    /// By descriptor: the superclass of each class, or `None` for an interface.
    superclasses: HashMap<&'a [u8], Option<&'a [u8]>>,
}

/// One method with bytecode.
struct Body<'a> {
    place: MethodPlace,
    id: u32,
    access_flags: u32,
    code: &'a [u8],
}

/// For one DEX, the calls that may reach any callee so far.
struct Wanted {
    /// A bit for each kind of call, by method id.
    by_id: Vec<u8>,
    quickened_arguments: HashSet<usize>,
    is_any: bool,
}

impl<'a> CallSearch<'a> {
    /// Reads which class extends which.
    pub fn new(files: Vec<Dex<'a>>) -> Result<Self> {
        let mut superclasses = HashMap::default();
        for dex in &files {
            for index in 0..dex.class_count() {
                let class = dex.class(index)?;
                let above = match class.field(class_def::SUPERCLASS) {
                    _ if class.field(class_def::ACCESS_FLAGS) & access::INTERFACE != 0 => None,
                    NO_INDEX => Some(&[][..]),
                    id => Some(dex.type_descriptor(id)?),
                };
                superclasses.entry(class.descriptor()?).or_insert(above);
            }
        }
        Ok(Self { files, superclasses })
    }

    /// Those of the methods that `is_asked_for` which may call `callee`: themselves, or through
    /// constructors and methods of up to `inlined_units` code units, at any depth.
    pub fn callers(
        &self,
        callee: Callee,
        inlined_units: Option<u32>,
        is_asked_for: impl Fn(MethodPlace) -> bool,
    ) -> Result<Callers> {
        let is_small = |body: &Body<'_>| {
            inlined_units.is_some_and(|most| {
                body.code.len() / 2 <= most as usize || body.access_flags & access::CONSTRUCTOR != 0
            })
        };
        let mut found = Callers::default();
        let mut wanted: Vec<_> = self.files.iter().map(Wanted::nothing).collect();
        // For each DEX that has a wanted call: its small methods, and the others that are asked for.
        let mut bodies: Vec<Option<[Vec<Body<'a>>; 2]>> = self.files.iter().map(|_| None).collect();
        let mut new = vec![callee];
        while !new.is_empty() {
            let callees = std::mem::take(&mut new);
            for (index, dex) in self.files.iter().enumerate() {
                self.want(dex, &callees, &mut wanted[index])?;
                if !wanted[index].is_any {
                    continue;
                }
                let [small, _] = match &mut bodies[index] {
                    Some(known) => known,
                    unread => {
                        unread.insert(bodies_of(dex, index as u32, &is_small, &is_asked_for)?)
                    }
                };
                for body in small
                    .extract_if(.., |body| wanted[index].is_in(body.code, &mut found.has_guessed))
                {
                    new.push(Callee::new(&dex.method_name(body.id)?, body.access_flags));
                    found.methods.extend(Some(body.place).filter(|&place| is_asked_for(place)));
                }
            }
        }
        for (wanted, bodies) in wanted.iter().zip(bodies) {
            let large = bodies.into_iter().flat_map(|[_, large]| large);
            let calling = large.filter(|body| wanted.is_in(body.code, &mut found.has_guessed));
            found.methods.extend(calling.map(|body| body.place));
        }
        found.methods.sort_unstable();
        Ok(found)
    }

    /// Adds the method ids of `dex` under which any of the `callees` can be called.
    fn want(&self, dex: &Dex<'_>, callees: &[Callee], wanted: &mut Wanted) -> Result<()> {
        let mut by_name: HashMap<u32, Vec<&Callee>> = HashMap::default();
        for callee in callees {
            // Quickening leaves the ids in their table, so a DEX without the name has no such call.
            if let Some(name) = dex.find_string(&callee.name) {
                by_name.entry(name).or_default().push(callee);
            }
        }
        for id in (0..wanted.by_id.len() as u32).take_while(|_| !by_name.is_empty()) {
            let Some(namesakes) = by_name.get(&dex.method_id(id)?.name) else { continue };
            let name = dex.method_name(id)?;
            let signature = name.signature();
            for callee in namesakes.iter().filter(|callee| callee.signature == signature) {
                let calls = self.calls_that_reach(callee, name.class());
                wanted.by_id[id as usize] |= calls;
                wanted.quickened_arguments.extend(callee.virtual_arguments.filter(|_| calls != 0));
                wanted.is_any |= calls != 0;
            }
        }
        Ok(())
    }

    /// The bits of the kinds of call that may reach `callee` if they name the class `named`.
    fn calls_that_reach(&self, callee: &Callee, named: &[u8]) -> u8 {
        let own = &callee.class[..];
        if callee.virtual_arguments.is_some() {
            let is_class = |class| matches!(self.superclasses.get(class), Some(Some(_)));
            let may_be_related = !is_class(own)
                || !is_class(named)
                || self.may_extend(own, named)
                || self.may_extend(named, own);
            return if may_be_related { bit(Call::Virtual) } else { 0 };
        }
        match named == own {
            // From DEX 037 on, a private method may be called as a virtual one.
            true => bit(Call::Direct) | bit(Call::Static) | bit(Call::Virtual),
            false if self.may_extend(named, own) => bit(Call::Static),
            false => 0,
        }
    }

    /// A class of other files may extend anything, unless `above` is of these: those come first on
    /// the class path, and cannot see it. That is not known for a callee that is of other files too.
    fn may_extend(&self, class: &[u8], above: &[u8]) -> bool {
        let chain = std::iter::successors(Some(class), |class| *self.superclasses.get(class)?);
        let last = chain.take(DEEPEST_HIERARCHY).take_while(|&class| class != above).last();
        match last.map(|last| self.superclasses.get(last)) {
            None => true,
            Some(Some(next)) => *next == Some(above),
            Some(None) => !self.superclasses.contains_key(above),
        }
    }
}

fn bit(call: Call) -> u8 {
    match call {
        Call::Direct => 1,
        Call::Static => 2,
        Call::Virtual | Call::Quickened(_) => 4,
    }
}

impl Wanted {
    fn nothing(dex: &Dex<'_>) -> Self {
        let by_id = vec![0; dex.method_id_count().min(1 << 16) as usize];
        Self { by_id, quickened_arguments: HashSet::default(), is_any: false }
    }

    fn is_in(&self, code: &[u8], has_guessed: &mut bool) -> bool {
        let (mut is_sure, mut is_possible) = (false, false);
        for_each_call(code, |call, id| match call {
            Call::Quickened(count) => {
                is_possible |= self.quickened_arguments.contains(&count.into())
            }
            _ => {
                is_sure |=
                    self.by_id.get(usize::from(id)).is_some_and(|calls| calls & bit(call) != 0)
            }
        });
        *has_guessed |= is_possible && !is_sure;
        is_sure || is_possible
    }
}

/// The small methods of `dex`, and the others that are asked for.
fn bodies_of<'a>(
    dex: &Dex<'a>,
    index: u32,
    is_small: &impl Fn(&Body<'_>) -> bool,
    is_asked_for: &impl Fn(MethodPlace) -> bool,
) -> Result<[Vec<Body<'a>>; 2]> {
    let (mut small, mut large) = (Vec::new(), Vec::new());
    dex.for_each_member(
        &mut Budget::for_size(dex.size_with_data()),
        |(class, position), member, budget| {
            if member.code_offset != 0 {
                let code =
                    &dex.data[CodeItem::read(dex.data, member.code_offset, dex.is_compact())?
                        .instructions()];
                let body = Body {
                    place: (index, class, position),
                    id: member.id,
                    access_flags: member.access_flags,
                    code,
                };
                if is_small(&body) {
                    small.push(body);
                } else if is_asked_for(body.place) {
                    budget.spend(code.len(), "code item", member.code_offset)?;
                    large.push(body);
                }
            }
            Ok(())
        },
    )?;
    Ok([small, large])
}
