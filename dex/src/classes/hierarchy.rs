//! The order of the class definitions. A class must come after its superclass and its interfaces,
//! if they are in the same file; compilers see to that in one of two ways.

use std::borrow::Cow;

use crate::base::error::{Error, Result};
use crate::base::header::{Table, class_def};
use crate::base::limits::Budget;
use crate::items::file::Dex;
use crate::items::ids::type_ids;
use crate::items::section::Section;

/// How the classes of one DEX derive from each other. A class is its index among the definitions.
pub(crate) struct Hierarchy {
    /// The type id of each class.
    types: Vec<u32>,
    /// For each class, those of its superclass and then its interfaces that are in this DEX.
    supertypes: Vec<Vec<u32>>,
}

impl Hierarchy {
    pub(crate) fn of(dex: &Dex<'_>) -> Result<Self> {
        let mut budget = Budget::for_size(dex.size_with_data());
        let definitions = Definitions::of(dex)?;
        let mut hierarchy = Self { types: Vec::new(), supertypes: Vec::new() };
        for index in 0..dex.class_count() {
            let class = dex.class(index)?;
            let interfaces = class.interfaces()?;
            budget.spend(2 * interfaces.len(), "type list", class.field(class_def::INTERFACES))?;
            let named =
                [class.field(class_def::SUPERCLASS)].into_iter().chain(type_ids(interfaces));
            hierarchy.supertypes.push(named.filter_map(|id| definitions.class_of(id)).collect());
            hierarchy.types.push(class.type_id());
        }
        Ok(hierarchy)
    }

    /// The classes in the order in which they are stored.
    pub(crate) fn stored(&self) -> Vec<u32> {
        (0..self.types.len() as u32).collect()
    }

    /// The first class that is stored before one of its supertypes.
    pub(crate) fn first_misplaced(&self) -> Option<u32> {
        let is_misplaced = |&class: &u32| {
            self.supertypes[class as usize].iter().any(|&supertype| supertype >= class)
        };
        self.stored().into_iter().find(is_misplaced)
    }

    /// `order`, but with each class's supertypes put before it where they come later.
    pub(crate) fn supertypes_first(&self, order: &[u32]) -> Vec<u32> {
        let mut is_met = vec![false; self.types.len()];
        let mut sorted = Vec::with_capacity(order.len());
        // Classes that wait for their supertypes, each with those that are still to be looked at.
        // A chain of classes can be too long for recursion.
        let mut waiting = vec![(None, order.iter())];
        while let Some((class, rest)) = waiting.last_mut() {
            match rest.next() {
                Some(&next) if is_met[next as usize] => {}
                Some(&next) => {
                    is_met[next as usize] = true;
                    waiting.push((Some(next), self.supertypes[next as usize].iter()));
                }
                None => {
                    sorted.extend(*class);
                    waiting.pop();
                }
            }
        }
        sorted
    }

    /// The order of dx, Jack and dexlib2: by name, with supertypes first.
    pub(crate) fn by_name(&self) -> Vec<u32> {
        let mut order = self.stored();
        order.sort_by_key(|&class| self.types[class as usize]);
        self.supertypes_first(&order)
    }

    /// The order of D8, R8 and dexmerger: by the length of the longest chain of supertypes, and
    /// then by name.
    pub(crate) fn by_depth(&self) -> Vec<u32> {
        let mut order = self.supertypes_first(&self.stored());
        let mut depths = vec![0_u32; order.len()];
        for &class in &order {
            for &supertype in &self.supertypes[class as usize] {
                depths[class as usize] = depths[class as usize].max(depths[supertype as usize] + 1);
            }
        }
        order.sort_by_key(|&class| (depths[class as usize], self.types[class as usize]));
        order
    }
}

/// Finds the class that defines a type.
pub(crate) struct Definitions(Vec<Option<u32>>);

impl Definitions {
    pub(crate) fn of(dex: &Dex<'_>) -> Result<Self> {
        let mut classes = vec![None; dex.type_id_count() as usize];
        for index in 0..dex.class_count() {
            if let Some(class) = classes.get_mut(dex.class(index)?.type_id() as usize) {
                class.get_or_insert(index);
            }
        }
        Ok(Self(classes))
    }

    /// Its index among the class definitions, if it is defined in this DEX.
    pub(crate) fn class_of(&self, type_id: u32) -> Option<u32> {
        *self.0.get(type_id as usize)?
    }
}

/// Fails if a class is stored before one of its supertypes.
pub(crate) fn check_order(dex: &Dex<'_>) -> Result<()> {
    let Some(class) = Hierarchy::of(dex)?.first_misplaced() else { return Ok(()) };
    let problem = format_args!("class {class} does not come after its superclass and interfaces");
    Err(Error::new(Table::CLASSES.name, dex.field(Table::CLASSES.field + 4) as usize, problem))
}

/// Moves the class definitions of a standard DEX so that supertypes come first, if they do not.
/// Nothing in a DEX refers to their order but the section of hidden API lists, so a file with that
/// is left alone. Gives whether any class moved.
pub(crate) fn put_supertypes_first(file: &mut Cow<'_, [u8]>) -> Result<bool> {
    let dex = Dex::parse(file)?;
    let hierarchy = Hierarchy::of(&dex)?;
    if hierarchy.first_misplaced().is_none() || Section::HiddenApi.find_in(&dex)?.count != 0 {
        return Ok(false);
    }
    let mut table = Vec::new();
    for class in hierarchy.supertypes_first(&hierarchy.stored()) {
        table.extend_from_slice(dex.entry(Table::CLASSES, class)?);
    }
    let start = dex.field(Table::CLASSES.field + 4) as usize;
    file.to_mut()[start..start + table.len()].copy_from_slice(&table);
    Ok(true)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_orders_put_supertypes_first() {
        // By name the classes are 1, 0, 3, 2. Class 1 extends 3, which extends 0.
        let supertypes = vec![vec![], vec![3], vec![], vec![0]];
        let hierarchy = Hierarchy { types: vec![11, 10, 13, 12], supertypes };
        assert_eq!(hierarchy.first_misplaced(), Some(1));
        assert_eq!(hierarchy.by_name(), [0, 3, 1, 2]);
        assert_eq!(hierarchy.by_depth(), [0, 2, 3, 1]);
    }

    #[test]
    fn a_cycle_loses_no_class() {
        let hierarchy = Hierarchy { types: vec![0, 1], supertypes: vec![vec![1], vec![0]] };
        assert_eq!(hierarchy.by_name(), [1, 0]);
        assert_eq!(hierarchy.by_depth().len(), 2);
    }
}
