//! Saying where everything goes in a converted DEX. The format leaves that to the compiler.

use super::plan::Plan;
use crate::items::section::Section::{self, *};

/// The habits of a compiler that do not depend on the file.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Style {
    /// The order of the data sections. `ClassData` may precede `Code` only directly.
    pub(crate) sections: [Section; 12],
    /// The sections that are aligned to 4 even if they are empty, or their items need no alignment.
    pub(crate) padded: &'static [Section],
    /// Whether the file's size is a multiple of 4.
    pub(crate) pads_end: bool,
    /// Whether methods with the same debug info point at one item.
    pub(crate) shares_debug_info: bool,
}

impl Style {
    /// For a file that is to be valid and no more. It is the style of D8, the commonest compiler.
    pub(crate) const PLAIN: Self = Self {
        sections: [
            Code,
            DebugInfo,
            TypeLists,
            Strings,
            Annotations,
            ClassData,
            EncodedArrays,
            AnnotationSets,
            AnnotationSetLists,
            AnnotationDirectories,
            HiddenApi,
            MapList,
        ],
        padded: &[TypeLists],
        pads_end: false,
        shares_debug_info: true,
    };
}

/// The order of everything in one file.
///
/// What is not named here needs no choice. Strings go by id. Type lists, annotations and encoded
/// arrays keep the order that they have in the source, as dex2oat does not disturb that.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Placement {
    pub(crate) style: &'static Style,
    /// The order of the class definitions, and of their class data.
    pub(crate) classes: Vec<u32>,
    /// The order of the code items, as indexes into [`Plan::methods`].
    pub(crate) code: Vec<u32>,
    /// The methods whose debug info is written, in that order.
    pub(crate) debug_info: Vec<u32>,
    /// Whether the annotation sets start with an empty one that nothing points at.
    pub(crate) adds_empty_set: bool,
}

impl Placement {
    /// `debug_info` lists every method. Those that need no item of their own are left out here.
    pub(crate) fn new(
        plan: &Plan<'_>,
        style: &'static Style,
        classes: Vec<u32>,
        code: Vec<u32>,
        mut debug_info: Vec<u32>,
    ) -> Self {
        let mut is_written = vec![false; plan.items(DebugInfo).len()];
        debug_info.retain(|&method| match plan.methods[method as usize].debug_info {
            Some(item) => {
                !std::mem::replace(&mut is_written[item as usize], style.shares_debug_info)
            }
            None => false,
        });
        Self { style, classes, code, debug_info, adds_empty_set: false }
    }

    /// Everything in the order of the stored class definitions.
    pub(crate) fn plain(plan: &Plan<'_>) -> Self {
        let methods: Vec<u32> = (0..plan.methods.len() as u32).collect();
        let classes = (0..plan.dex.class_count()).collect();
        Self::new(plan, &Style::PLAIN, classes, methods.clone(), methods)
    }
}
