//! The order of a class's bridge methods.
//!
//! javac visits the supertypes: each superclass upwards, each followed by its interfaces, and then
//! the class's own interfaces. In each it goes through the methods from the last to the first, and
//! adds a bridge for those that need one. See `TransTypes.addBridges` in javac.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::method::first_line;
use crate::base::access::SYNTHETIC;
use crate::base::error::Result;
use crate::base::header::{NO_INDEX, class_def};
use crate::classes::hierarchy::Definitions;
use crate::items::ids::{MethodId, type_ids};
use crate::passes::convert::{Method, Plan};

/// Enough for any real class. It also ends a walk around a cycle.
const MAX_SUPERTYPES: usize = 64;

/// Sorts the bridges of one class.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct BridgePlace {
    /// The position in javac's walk of the supertype that declares the method.
    supertype: usize,
    /// Its line there, or 0 if it is abstract or in another file.
    line: Reverse<u32>,
    /// What decides among those without a line.
    guess: isize,
}

impl BridgePlace {
    pub(super) fn is_guessed(self) -> bool {
        self.line.0 == 0
    }
}

/// Finds the methods that bridges stand in for.
pub(super) struct Bridges<'p, 'a> {
    plan: &'p Plan<'a>,
    definitions: Definitions,
    /// The first line of each method that a programmer declared, or 0 if it has no code.
    lines: HashMap<MethodId, u32>,
    /// Whether the methods of each class are in `lines` yet.
    is_listed: Vec<bool>,
}

impl<'p, 'a> Bridges<'p, 'a> {
    pub(super) fn new(plan: &'p Plan<'a>) -> Result<Self> {
        let (definitions, is_listed) =
            (Definitions::of(&plan.dex)?, vec![false; plan.classes.len()]);
        Ok(Self { plan, definitions, lines: HashMap::default(), is_listed })
    }

    pub(super) fn place(&mut self, bridge: &Method<'_>) -> Result<BridgePlace> {
        let dex = self.plan.dex;
        let id = dex.method_id(bridge.id)?;
        let guess = self.guess(id)?;
        let mut first_foreign = usize::MAX;
        for (position, supertype) in self.supertypes(bridge.class)?.into_iter().enumerate() {
            match self.definitions.class_of(supertype) {
                Some(class) => {
                    if let Some(line) = self.line_of(class, MethodId { class: supertype, ..id })? {
                        return Ok(BridgePlace { supertype: position, line: Reverse(line), guess });
                    }
                }
                None if dex.type_descriptor(supertype)? == b"Ljava/lang/Object;" => {}
                None => first_foreign = first_foreign.min(position),
            }
        }
        // No type here declares it, so the first from another file is the likeliest.
        Ok(BridgePlace { supertype: first_foreign, line: Reverse(0), guess })
    }

    /// Bridges differ in their debug info only by their number of parameters. In the libraries of
    /// Java and Android, those with fewer mostly come first.
    fn guess(&self, id: MethodId) -> Result<isize> {
        let dex = &self.plan.dex;
        let count = type_ids(dex.type_list(dex.proto_id(id.proto)?.parameters)?).len() as isize;
        // `ClassLoaderCreator` adds a longer form to `Parcelable.Creator`, and is visited before it.
        Ok(if dex.string(id.name)? == b"createFromParcel" { -count } else { count })
    }

    /// The line of the method `id`, if a programmer declared it in `class`.
    fn line_of(&mut self, class: u32, id: MethodId) -> Result<Option<u32>> {
        if !std::mem::replace(&mut self.is_listed[class as usize], true) {
            self.list_methods(class)?;
        }
        Ok(self.lines.get(&id).copied())
    }

    fn list_methods(&mut self, class: u32) -> Result<()> {
        let (plan, mut members) = (self.plan, self.plan.dex.class(class)?.members()?);
        let mut with_code = plan.classes[class as usize].methods.clone();
        while let Some(member) = members.next_method()? {
            let index = if member.code_offset == 0 { None } else { with_code.next() };
            if member.access_flags & SYNTHETIC == 0 {
                let line = index.map_or(0, |index| first_line(plan, &plan.methods[index as usize]));
                self.lines.insert(plan.dex.method_id(member.id)?, line);
            }
        }
        Ok(())
    }

    /// The type ids of a class's supertypes in javac's order, as far as this file shows them.
    fn supertypes(&self, class: u32) -> Result<Vec<u32>> {
        let (mut walk, mut current) = (Vec::new(), class);
        while walk.len() < MAX_SUPERTYPES {
            let superclass = self.plan.dex.class(current)?.field(class_def::SUPERCLASS);
            if superclass == NO_INDEX {
                break;
            }
            walk.push(superclass);
            let Some(next) = self.definitions.class_of(superclass) else { break };
            self.add_interfaces(next, &mut walk)?;
            current = next;
        }
        self.add_interfaces(class, &mut walk)?;
        Ok(walk)
    }

    fn add_interfaces(&self, class: u32, walk: &mut Vec<u32>) -> Result<()> {
        for interface in type_ids(self.plan.dex.class(class)?.interfaces()?) {
            if walk.len() >= MAX_SUPERTYPES {
                break;
            }
            walk.push(interface);
            if let Some(defined) = self.definitions.class_of(interface) {
                self.add_interfaces(defined, walk)?;
            }
        }
        Ok(())
    }
}
