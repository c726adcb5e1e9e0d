//! The slots of virtual methods.
//!
//! Follows `createVtable` and `createIftable` in Dalvik's `vm/oo/Class.cpp`, and
//! `LinkVirtualMethods` and `LinkInterfaceMethods` in ART's `runtime/class_linker.cc`.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::hierarchy::{Definition, Hierarchy};
use super::types::Type;
use crate::Result;
use crate::base::access;
use crate::deodex::class_path::Fingerprint;
use crate::deodex::ids::Kind;
use crate::deodex::limits::{MAX_CLASS_DEPTH, MAX_VTABLE_SLOTS, exceeded};
use crate::deodex::runtime::Overriding;
use crate::items::ids::type_ids;

/// One method in a vtable.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub(super) signature: Fingerprint,
    pub(super) declarer: Type,
    /// Through this class, the signature leads to another slot. That happens when a method cannot
    /// override a package-private one.
    pub(super) is_shadowed: bool,
    is_package_private: bool,
}

/// The virtual methods of one class, as far as they are known.
#[derive(Clone, Default)]
pub(super) struct Vtable {
    pub(super) slots: Vec<Slot>,
    /// A superclass or interface that is not at hand, and may add slots after these.
    pub(super) missing: Option<Type>,
}

/// The vtables of the classes met so far.
pub(super) struct Vtables {
    overriding: Overriding,
    known: HashMap<Type, Rc<Vtable>>,
    slot_count: usize,
}

impl Vtables {
    pub(super) fn new(overriding: Overriding) -> Self {
        Self { overriding, known: HashMap::default(), slot_count: 0 }
    }

    /// For a class, an interface or an array type.
    pub(super) fn of(&mut self, hierarchy: &mut Hierarchy<'_>, class: Type) -> Result<Rc<Vtable>> {
        if let Some(known) = self.known.get(&class) {
            return Ok(known.clone());
        }
        if self.slot_count > MAX_VTABLE_SLOTS {
            let problem = format_args!("its vtables have over {MAX_VTABLE_SLOTS} slots in all");
            return Err(exceeded("class data", 0, problem));
        }
        let vtable = Rc::new(self.link(hierarchy, class)?);
        self.slot_count += vtable.slots.len();
        self.known.insert(class, vtable.clone());
        Ok(vtable)
    }

    fn link(&mut self, hierarchy: &mut Hierarchy<'_>, class: Type) -> Result<Vtable> {
        let lineage = hierarchy.lineage(class)?;
        // Even a missing class is known to start with the slots of `Object`.
        let mut vtable = match class {
            Type::OBJECT => Vtable::default(),
            _ => (*self.of(hierarchy, lineage.superclass.unwrap_or(Type::OBJECT))?).clone(),
        };
        if lineage.is_interface || class.dimensions() != 0 {
            return Ok(vtable);
        }
        let Some(definition) = hierarchy.definition(class)? else {
            vtable.missing = Some(class);
            return Ok(vtable);
        };
        let declared = virtual_methods(hierarchy, class, &definition)?;
        let new = self.override_slots(hierarchy, &mut vtable.slots, declared)?;
        if vtable.missing.is_none() {
            vtable.slots.extend(new);
            let mut seen = HashSet::default();
            add_mirandas(hierarchy, &definition, &mut vtable, &mut seen, MAX_CLASS_DEPTH)?;
        }
        Ok(vtable)
    }

    /// Puts each of `declared` into the slot that it overrides. Returns those that need a new one.
    fn override_slots(
        &self,
        hierarchy: &mut Hierarchy<'_>,
        inherited: &mut [Slot],
        declared: Vec<Slot>,
    ) -> Result<Vec<Slot>> {
        #[derive(Clone, Copy, PartialEq)]
        enum Fate {
            Open,
            Overrides,
            Appended,
        }
        let mut fates = vec![Fate::Open; declared.len()];
        let positions: HashMap<Fingerprint, usize> =
            declared.iter().map(|method| method.signature).zip(0..).collect();
        for slot in inherited {
            let Some(&position) = positions.get(&slot.signature) else { continue };
            let (method, fate) = (declared[position], &mut fates[position]);
            slot.is_shadowed = true;
            if *fate != Fate::Open {
                continue;
            }
            if self.overriding == Overriding::First
                || !slot.is_package_private
                || hierarchy.share_package(slot.declarer, method.declarer)?
            {
                (*slot, *fate) = (method, Fate::Overrides);
            } else if self.overriding == Overriding::FirstIfAccessible {
                *fate = Fate::Appended;
            }
        }
        let new = declared.into_iter().zip(fates).filter(|&(_, fate)| fate != Fate::Overrides);
        Ok(new.map(|(method, _)| method).collect())
    }
}

fn virtual_methods(
    hierarchy: &mut Hierarchy<'_>,
    class: Type,
    of: &Definition<'_>,
) -> Result<Vec<Slot>> {
    let mut members = of.class.members()?;
    let [statics, fields, direct, count] = members.left.map(|count| count as usize);
    hierarchy.work.spend(statics + fields + direct + count)?;
    for _ in 0..statics + fields + direct {
        members.next()?;
    }
    let mut methods = Vec::with_capacity(count);
    while let Some(member) = members.next()? {
        methods.push(Slot {
            signature: of.index.signature(&of.dex, Kind::Method, member.id, &mut hierarchy.work)?,
            declarer: class,
            is_shadowed: false,
            is_package_private: member.access_flags & (access::PUBLIC | access::PROTECTED) == 0,
        });
    }
    Ok(methods)
}

/// Appends a slot for each method of the interfaces of `of` that has none yet, a *miranda* method.
/// Each interface comes before those that it extends.
fn add_mirandas<'a>(
    hierarchy: &mut Hierarchy<'a>,
    of: &Definition<'a>,
    vtable: &mut Vtable,
    seen: &mut HashSet<Type>,
    depth_left: usize,
) -> Result<()> {
    for id in type_ids(of.class.interfaces()?) {
        let descriptor = of.dex.type_descriptor(id)?;
        hierarchy.work.spend(1 + descriptor.len())?;
        let interface = hierarchy.types.intern(descriptor)?;
        if vtable.missing.is_some() || !seen.insert(interface) {
            continue;
        }
        let Some(definition) = hierarchy.definition(interface)? else {
            vtable.missing = Some(interface);
            continue;
        };
        for method in virtual_methods(hierarchy, interface, &definition)? {
            hierarchy.work.spend(vtable.slots.len() / 8)?;
            if !vtable.slots.iter().rev().any(|slot| slot.signature == method.signature) {
                vtable.slots.push(method);
            }
        }
        let depth_left = depth_left.checked_sub(1).ok_or_else(|| hierarchy.too_deep(interface))?;
        add_mirandas(hierarchy, &definition, vtable, seen, depth_left)?;
    }
    Ok(())
}
