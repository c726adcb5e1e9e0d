//! The order in which a converted DEX is written. Nothing else decides it.

use super::plan::Item;
use super::section::Section::{self, *};

/// The id tables, in the order that the format prescribes.
pub(super) const ID_SECTIONS: [Section; 8] =
    [StringIds, TypeIds, ProtoIds, FieldIds, MethodIds, ClassDefs, CallSiteIds, MethodHandles];

/// The data sections, which the map list follows. Any order will do that has `Code` before
/// `ClassData`, whose size depends on the code's offsets.
pub(super) const DATA_SECTIONS: [Section; 11] = [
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
];

/// The indexes of a section's items, in the order in which they are written.
pub(super) fn of_items(section: Section, items: &[Item<'_>]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..items.len()).collect();
    match section {
        // As the plan met them: by string id, or by class and method.
        Strings | Code | DebugInfo | ClassData => {}
        // As in the source, which keeps call sites sorted by offset, as the format asks.
        _ => order.sort_by_key(|&index| items[index].source),
    }
    order
}
