//! From a receiver's type and an offset or slot, to the ids of the DEX that lead there.

use foldhash::HashMap;

use super::fields::Layouts;
use super::hierarchy::Hierarchy;
use super::types::Type;
use super::vtable::Vtables;
use crate::deodex::class_path::{Fingerprint, LazyIndex};
use crate::deodex::ids::Kind;
use crate::deodex::instruction::width;
use crate::deodex::runtime::Rules;
use crate::{Dex, Error, ErrorKind, Result};

/// What a quickened instruction has in place of an id: a field's offset, or a vtable slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Operand {
    pub(crate) kind: Kind,
    pub(crate) value: u16,
}

/// What an operand means for one type of receiver.
#[derive(Clone, Copy)]
pub(crate) enum Resolution {
    Found(Found),
    /// This class would be needed to tell.
    Missing(Type),
    /// The class has no such member, or the DEX has no id for it.
    Misfit,
}

/// A member for which the DEX has ids.
#[derive(Clone, Copy)]
pub(crate) struct Found {
    /// The type of a field, or the return type of a method.
    pub(crate) result: Type,
    /// The first letter of that type's descriptor.
    pub(crate) letter: u8,
    /// The registers that a call passes, the receiver included.
    pub(crate) arguments: usize,
    /// No class is missing through which a further id might lead to it.
    pub(crate) has_all_ids: bool,
    first: usize,
    end: usize,
}

/// One id that leads to a member.
#[derive(Clone, Copy)]
pub(crate) struct Candidate {
    pub(crate) id: u16,
    /// The class that the id names: that of the receiver, or one above it.
    pub(crate) class: Type,
}

/// Answers for one DEX, and remembers its answers.
pub(crate) struct Resolver<'a> {
    pub(crate) dex: Dex<'a>,
    pub(crate) hierarchy: Hierarchy<'a>,
    index: &'a LazyIndex,
    layouts: Layouts,
    vtables: Vtables,
    answers: HashMap<(Type, Operand), Resolution>,
    candidates: Vec<Candidate>,
    /// For each class that has been asked about, its ids by their signatures.
    ids: HashMap<(Kind, Type), HashMap<Fingerprint, u16>>,
}

impl<'a> Resolver<'a> {
    pub(crate) fn new(
        dex: Dex<'a>,
        index: &'a LazyIndex,
        hierarchy: Hierarchy<'a>,
        rules: &Rules,
    ) -> Self {
        Self {
            dex,
            hierarchy,
            index,
            layouts: Layouts::new(rules.fields),
            vtables: Vtables::new(rules.overriding),
            answers: HashMap::default(),
            candidates: Vec::new(),
            ids: HashMap::default(),
        }
    }

    #[inline]
    pub(crate) fn resolve(&mut self, receiver: Type, operand: Operand) -> Result<Resolution> {
        match self.answers.get(&(receiver, operand)) {
            Some(&known) => Ok(known),
            None => self.resolve_anew(receiver, operand),
        }
    }

    /// The ids of a member, from the receiver's class upwards. There is at least one.
    pub(crate) fn candidates(&self, of: &Found) -> &[Candidate] {
        &self.candidates[of.first..of.end]
    }

    /// Whether `class` has `slot` from `Object`, with no method in between that overrides it.
    pub(crate) fn inherits_from_object(&mut self, class: Type, slot: u16) -> Result<bool> {
        let declarer = |resolver: &mut Self, class| -> Result<_> {
            let vtable = resolver.vtables.of(&mut resolver.hierarchy, class)?;
            Ok(vtable.slots.get(usize::from(slot)).map(|slot| slot.declarer))
        };
        Ok(declarer(self, Type::OBJECT)?.is_some() && declarer(self, class)? == Some(Type::OBJECT))
    }

    fn resolve_anew(&mut self, receiver: Type, operand: Operand) -> Result<Resolution> {
        // What it costs to remember the answer.
        self.hierarchy.work.spend(2 * size_of::<Resolution>())?;
        let first = self.candidates.len();
        let missing = match operand.kind {
            _ if receiver.is_vague() => {
                if operand.kind == Kind::Method {
                    self.add_method_ids(Type::OBJECT, operand.value)?;
                }
                Some(receiver.base())
            }
            _ if !receiver.is_named() => None,
            Kind::Field => self.add_field_ids(receiver, operand.value)?,
            Kind::Method => self.add_method_ids(receiver, operand.value)?,
        };
        let resolution = match self.candidates.get(first) {
            Some(candidate) => {
                let found = self.describe(operand.kind, candidate.id)?;
                Resolution::Found(Found { has_all_ids: missing.is_none(), first, ..found })
            }
            None => missing.map_or(Resolution::Misfit, Resolution::Missing),
        };
        self.answers.insert((receiver, operand), resolution);
        Ok(resolution)
    }

    fn describe(&mut self, kind: Kind, id: u16) -> Result<Found> {
        let mut result = self.dex.member_id(kind, id.into())?.shape.into();
        let mut arguments = 1;
        if kind == Kind::Method {
            let proto = self.dex.proto_id(result)?;
            self.hierarchy.work.spend(self.dex.parameters(proto)?.len())?;
            for parameter in self.dex.parameters(proto)? {
                arguments += width(self.dex.type_letter(parameter)?);
            }
            result = proto.returns;
        }
        Ok(Found {
            result: self.hierarchy.types.of_id(result),
            letter: self.dex.type_letter(result)?,
            arguments,
            has_all_ids: true,
            first: 0,
            end: self.candidates.len(),
        })
    }

    /// Adds the ids of the field at `offset`. Returns a missing class that is in the way.
    fn add_field_ids(&mut self, receiver: Type, offset: u16) -> Result<Option<Type>> {
        if receiver.dimensions() != 0 {
            return Ok(None);
        }
        let mut chain = Vec::new();
        let mut next = Some(receiver);
        while let Some(class) = next {
            let lineage = self.hierarchy.lineage(class)?;
            let Some(layout) = self.layouts.of(&mut self.hierarchy, class)? else {
                return Ok(Some(lineage.root));
            };
            self.hierarchy.work.spend(1 + layout.fields.len())?;
            chain.push((class, layout.clone()));
            next = lineage.superclass;
            let Some(field) = layout.fields.iter().find(|field| field.offset == offset.into())
            else {
                continue;
            };
            if field.is_tied {
                return Err(self.tied(class));
            }
            // Through a subclass that declares the same name and type, an id leads to that field.
            let below = &chain[..chain.len() - 1];
            let hider = below.iter().rposition(|(_, layout)| {
                layout.fields.iter().any(|other| other.signature == field.signature)
            });
            for &(class, _) in &chain[hider.map_or(0, |position| position + 1)..] {
                self.add_id(Kind::Field, class, field.signature)?;
            }
            break;
        }
        Ok(None)
    }

    /// Adds the ids of the method in `slot`. Returns a missing class that is in the way.
    fn add_method_ids(&mut self, receiver: Type, slot: u16) -> Result<Option<Type>> {
        let own = self.vtables.of(&mut self.hierarchy, receiver)?;
        let Some(wanted) = own.slots.get(usize::from(slot)) else { return Ok(own.missing) };
        let mut next = Some(receiver);
        while let Some(class) = next {
            let vtable = self.vtables.of(&mut self.hierarchy, class)?;
            let Some(here) = vtable.slots.get(usize::from(slot)) else { break };
            let lineage = self.hierarchy.lineage(class)?;
            // `invoke-virtual` cannot name an interface.
            if !here.is_shadowed && !lineage.is_interface {
                self.add_id(Kind::Method, class, wanted.signature)?;
            }
            next = lineage.superclass.or((class != Type::OBJECT).then_some(Type::OBJECT));
        }
        // An array is also an array of each superclass of its elements, and `clone` is named so.
        if receiver.dimensions() != 0 && receiver.base().is_named() {
            let mut element = receiver.base();
            while let Some(above) = self.hierarchy.lineage(element)?.superclass {
                let array = above.with_dimensions(receiver.dimensions());
                self.add_id(Kind::Method, array, wanted.signature)?;
                element = above;
            }
        }
        Ok(Some(self.hierarchy.lineage(receiver)?.root).filter(|&root| root != Type::OBJECT))
    }

    fn add_id(&mut self, kind: Kind, class: Type, signature: Fingerprint) -> Result<()> {
        self.hierarchy.work.spend(size_of::<Candidate>())?;
        let Some(type_id) = self.hierarchy.types.id_of(class) else { return Ok(()) };
        if !self.ids.contains_key(&(kind, class)) {
            let (range, index) =
                (self.dex.ids_of_class(kind, type_id)?, self.index.get(&self.dex)?);
            let mut ids = HashMap::default();
            ids.reserve(range.len());
            for id in range {
                let work = &mut self.hierarchy.work;
                ids.insert(index.signature(&self.dex, kind, id, work)?, id as u16);
            }
            self.ids.insert((kind, class), ids);
        }
        if let Some(&id) = self.ids[&(kind, class)].get(&signature) {
            self.candidates.push(Candidate { id, class });
        }
        Ok(())
    }

    fn tied(&self, class: Type) -> Error {
        let name = self.hierarchy.name(class);
        let problem = format_args!(
            "{name} has several fields of one name, and this runtime puts those in no defined order"
        );
        Error::new("class data", 0, problem).with_kind(ErrorKind::Unsupported)
    }
}
