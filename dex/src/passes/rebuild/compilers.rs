//! The rules of each compiler, and telling which of them made a file.

use super::recipe::{Order, Recipe};
use crate::base::error::Result;
use crate::classes::hierarchy::Hierarchy;
use crate::items::ids::type_ids;
use crate::items::marker::Marker;
use crate::items::section::Section::{self, *};
use crate::passes::convert::{Plan, Style};

/// From this API level on, no compiler adds an empty annotation set.
const API_WITHOUT_EMPTY_SET: u32 = 17;

/// No compiler writes more, as a call has 16 bits to name one. This bounds the work on the orders.
const MAX_METHODS: usize = 1 << 16;

/// D8 writes type lists as it meets them. Only a few can come out sorted.
const MAX_SORTED_BY_CHANCE: usize = 8;

/// dx, the compiler up to Android 8, and Jack, which has its back end.
const DX: Recipe = Recipe {
    style: &Style {
        sections: [
            AnnotationSetLists,
            AnnotationSets,
            Code,
            AnnotationDirectories,
            TypeLists,
            Strings,
            DebugInfo,
            Annotations,
            EncodedArrays,
            ClassData,
            HiddenApi,
            MapList,
        ],
        padded: &[TypeLists],
        pads_end: false,
        shares_debug_info: false,
    },
    code: Order::Definitions,
    debug_info: Order::Definitions,
    has_empty_set: false,
};

/// dx's tool for joining DEX files. It mostly leaves gaps between the sections, sized from inputs
/// that are not known. Only a file without gaps can be matched.
const DEXMERGER: Recipe = Recipe {
    style: &Style {
        sections: [
            MapList,
            TypeLists,
            AnnotationSetLists,
            AnnotationSets,
            ClassData,
            Code,
            Strings,
            DebugInfo,
            Annotations,
            EncodedArrays,
            AnnotationDirectories,
            HiddenApi,
        ],
        padded: &Section::DATA,
        pads_end: true,
        shares_debug_info: false,
    },
    ..DX
};

/// The library behind smali and apktool.
const DEXLIB2: Recipe = Recipe {
    style: &Style {
        sections: [
            Strings,
            TypeLists,
            EncodedArrays,
            Annotations,
            AnnotationSets,
            AnnotationSetLists,
            AnnotationDirectories,
            DebugInfo,
            Code,
            ClassData,
            HiddenApi,
            MapList,
        ],
        padded: &[TypeLists, AnnotationSets, Code],
        pads_end: false,
        shares_debug_info: false,
    },
    code: Order::ClassNames,
    debug_info: Order::ClassNames,
    has_empty_set: false,
};

/// The recipes for a file whose classes were in the order `classes`, the likeliest first.
pub(super) fn recipes(plan: &Plan<'_>, classes: &[u32]) -> Result<Vec<Recipe>> {
    if plan.methods.len() > MAX_METHODS {
        return Ok(Vec::new());
    }
    if let Some(marker) = Marker::find(&plan.dex) {
        return Ok(d8(plan, marker));
    }
    // The others leave no marker, but the order of the classes gives them away.
    let hierarchy = Hierarchy::of(&plan.dex)?;
    let mut recipes = Vec::new();
    if classes == hierarchy.by_name() {
        recipes.extend([DX, DEXLIB2, Recipe { has_empty_set: true, ..DEXLIB2 }]);
    }
    // dexmerger orders classes as D8 does, but only it sorts the type lists.
    let is_by_depth = classes == hierarchy.by_depth();
    let is_merged = is_by_depth && has_sorted_type_lists(plan);
    if is_merged {
        recipes.push(DEXMERGER);
    }
    if !plan.can_unshare_debug_info() {
        recipes.clear();
    }
    // Some builds strip D8's marker.
    let is_surely_merged = is_merged && plan.items(TypeLists).len() > MAX_SORTED_BY_CHANCE;
    if recipes.is_empty() || is_by_depth && !is_surely_merged {
        recipes.extend(d8(plan, Marker { min_api: API_WITHOUT_EMPTY_SET, release: [u32::MAX; 3] }));
    }
    Ok(recipes)
}

fn has_sorted_type_lists(plan: &Plan<'_>) -> bool {
    let mut lists: Vec<_> = plan.items(TypeLists).iter().collect();
    lists.sort_by_key(|list| list.source);
    // The ids follow a count.
    lists.is_sorted_by(|a, b| type_ids(&a.bytes[4..]).le(type_ids(&b.bytes[4..])))
}

/// D8, R8 and L8.
fn d8(plan: &Plan<'_>, marker: Marker) -> Vec<Recipe> {
    /// Stands for the order of the code, whichever that is.
    const AS_CODE: Option<Order> = None;
    let debug_orders: &[Option<Order>] = match marker.release {
        // dex2oat sorts the debug info only when it writes a CompactDex.
        _ if !plan.dex.is_compact() => &[Some(Order::StoredDebugInfo)],
        // The build of Android 9 itself. Early releases took the methods as they came, which is by
        // id if the input was DEX, as it is for the last step of an app's build.
        [1, 1, _] => &[Some(Order::ClassFiles), Some(Order::Definitions)],
        [0, ..] | [1, ..=2, _] => &[Some(Order::Definitions), Some(Order::ClassFiles)],
        release if release <= [2, 1, 7] => &[Some(Order::Definitions)],
        _ => &[AS_CODE, Some(Order::Definitions)],
    };
    let mut recipes = Vec::new();
    // R8 sorts by the names that the methods had before it renamed them. Then the stored order is
    // all there is to go by, unless dex2oat had a profile.
    for code in [Order::SourceNames, Order::StoredCode] {
        for debug_info in debug_orders {
            recipes.push(Recipe {
                style: &Style::PLAIN,
                code,
                debug_info: debug_info.unwrap_or(code),
                has_empty_set: marker.min_api < API_WITHOUT_EMPTY_SET,
            });
        }
    }
    recipes
}
