//! A compiler's rules as a value, and the layout that they give to one file.

use foldhash::HashSet;

use super::javac::{self, Doubt};
use super::source_names;
use crate::base::error::Result;
use crate::items::section::Section;
use crate::passes::convert::{Placement, Plan, Style};

/// One way in which a compiler may have laid out a file.
#[derive(Clone, Copy, Debug)]
pub(super) struct Recipe {
    pub(super) style: &'static Style,
    pub(super) code: Order,
    pub(super) debug_info: Order,
    /// Whether it writes an empty annotation set even if nothing needs one. Dalvik before
    /// Android 4.2 misreads a file without.
    pub(super) has_empty_set: bool,
}

/// An order of the methods.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    /// Class by class as they are defined, direct methods before virtual ones, each by id.
    Definitions,
    /// The same, but the classes go by name alone.
    ClassNames,
    /// By class and signature as they are spelled in Java; see [`source_names`].
    SourceNames,
    /// Class by class, and within each as in its class file; see [`javac`].
    ClassFiles,
    /// As the code lies in the stored file.
    StoredCode,
    /// As the debug info lies in the stored file.
    StoredDebugInfo,
}

/// Works out the orders of one file's methods, each only once.
pub(super) struct Orders<'p, 'a> {
    plan: &'p Plan<'a>,
    classes: &'p [u32],
    known: Vec<(Order, Vec<u32>)>,
    /// For each method, what [`Order::ClassFiles`] had to guess about its place.
    pub(super) doubts: Vec<Option<Doubt>>,
}

impl<'p, 'a> Orders<'p, 'a> {
    /// `classes` is the order of the class definitions in the original.
    pub(super) fn new(plan: &'p Plan<'a>, classes: &'p [u32]) -> Self {
        Self { plan, classes, known: Vec::new(), doubts: Vec::new() }
    }

    /// `None` if the file has lost what the recipe goes by.
    pub(super) fn lay_out(&mut self, recipe: Recipe) -> Result<Option<Placement>> {
        if recipe.code == Order::StoredCode && self.has_merged_code() {
            return Ok(None);
        }
        let (code, debug_info) = (self.get(recipe.code)?, self.get(recipe.debug_info)?);
        let mut layout =
            Placement::new(self.plan, recipe.style, self.classes.to_vec(), code, debug_info);
        let sets = self.plan.items(Section::AnnotationSets);
        layout.adds_empty_set = recipe.has_empty_set && sets.iter().all(|set| set.bytes != [0; 4]);
        Ok(Some(layout))
    }

    /// Whether dex2oat has stored equal code only once, as it does up to Android 11.
    fn has_merged_code(&self) -> bool {
        let mut sources = HashSet::default();
        !self.plan.methods.iter().all(|method| sources.insert(method.source))
    }

    fn get(&mut self, order: Order) -> Result<Vec<u32>> {
        if let Some((_, methods)) = self.known.iter().find(|(known, _)| *known == order) {
            return Ok(methods.clone());
        }
        let methods = self.work_out(order)?;
        self.known.push((order, methods.clone()));
        Ok(methods)
    }

    fn work_out(&mut self, order: Order) -> Result<Vec<u32>> {
        let plan = self.plan;
        let mut methods = Vec::with_capacity(plan.methods.len());
        for &class in self.classes {
            methods.extend(plan.classes[class as usize].methods.clone());
        }
        let method = |index: u32| &plan.methods[index as usize];
        match order {
            Order::Definitions => {}
            Order::ClassNames => {
                methods.sort_by_key(|&index| plan.classes[method(index).class as usize].type_id);
            }
            Order::SourceNames => methods = source_names::order(plan)?,
            Order::ClassFiles => self.doubts = javac::sort(plan, &mut methods)?,
            Order::StoredCode => methods.sort_by_key(|&index| method(index).source),
            Order::StoredDebugInfo => {
                let items = plan.items(Section::DebugInfo);
                let source = |item: u32| items[item as usize].source;
                methods.sort_by_key(|&index| method(index).debug_info.map(source));
            }
        }
        Ok(methods)
    }
}
