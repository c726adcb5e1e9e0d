//! Which objects of an image are classes, and from which DEX of the OAT file.
//!
//! The image's roots would lead to them, but in a set of boot images only the first has those.

use foldhash::{HashMap, HashMapExt};

use super::heap::{Heap, damage};
use super::version_row::{ClassLayout, METHODS};
use crate::base::error::bail;
use crate::base::{Address, Result};
use crate::oat::Oat;

/// A class that was loaded from a DEX, unlike that of an array or a primitive type.
pub(super) struct ClassObject {
    pub(super) address: Address,
    /// The index of the OAT file's record.
    pub(super) dex: u32,
}

/// The classes of an image.
pub(super) struct ClassObjects {
    pub(super) layout: &'static ClassLayout,
    pub(super) classes: Vec<ClassObject>,
}

impl ClassObjects {
    pub(super) fn find(heap: Heap<'_>, oat: &Oat<'_>) -> Result<Self> {
        let dex_cache_of = |class| heap.reference(class, heap.layout.classes[0].dex_cache);
        let mut addresses = Vec::new();
        if let Some(class_of_classes) = class_of_classes(heap)? {
            for class in heap.instances_of(class_of_classes) {
                if dex_cache_of(class)?.get() != 0 {
                    addresses.push(class);
                }
            }
        }
        let mut found = Self { layout: class_layout(heap, &addresses)?, classes: Vec::new() };
        let Some(&first) = addresses.first() else { return Ok(found) };

        let records = records_of_dex_caches(heap, heap.class_of(dex_cache_of(first)?)?, oat)?;
        for address in addresses {
            match records.get(&dex_cache_of(address)?) {
                Some(&dex) if fits(heap, found.layout, address) => {
                    found.classes.push(ClassObject { address, dex });
                }
                _ => return Err(damage("class", address, "it is not a class from a DEX")),
            }
        }
        Ok(found)
    }
}

/// The address of `java.lang.Class`, unless nothing in the image looks like a class.
fn class_of_classes(heap: Heap<'_>) -> Result<Option<Address>> {
    if let Some(class) = heap.own_class_of_classes() {
        return Ok(Some(class));
    }
    for object in heap.objects() {
        for layout in heap.layout.classes {
            if object.end - object.start > layout.status as u64
                && fits(heap, layout, object.start)
                && heap.contains(heap.reference(object.start, layout.dex_cache)?)
            {
                return heap.class_of(object.start).map(Some);
            }
        }
    }
    Ok(None)
}

fn fits(heap: Heap<'_>, layout: &ClassLayout, class: Address) -> bool {
    heap.word(class, layout.primitive_type) == Ok(layout.not_primitive)
}

/// The layout that most classes fit. If there is none, a vendor has changed it.
fn class_layout(heap: Heap<'_>, classes: &[Address]) -> Result<&'static ClassLayout> {
    let has_methods = heap.image.header.section(METHODS).is_some_and(|methods| !methods.is_empty());
    let are_unrecognized = classes.is_empty() && has_methods && heap.objects().next().is_some();
    for layout in heap.layout.classes {
        let fitting = classes.iter().filter(|&&class| fits(heap, layout, class)).count();
        if 2 * fitting >= classes.len() && !are_unrecognized {
            return Ok(layout);
        }
    }
    let version = heap.layout.version;
    bail!(UnknownVersion, "its classes have an unknown layout for version {version:03}")
}

/// The index of the OAT file's record for each `DexCache` object. ART pairs them by location.
fn records_of_dex_caches(
    heap: Heap<'_>,
    class_of_caches: Address,
    oat: &Oat<'_>,
) -> Result<HashMap<Address, u32>> {
    let mut unpaired: Vec<u32> = (0..oat.records().len() as u32).collect();
    let (mut records, mut unnamed) = (HashMap::new(), Vec::new());
    for cache in heap.instances_of(class_of_caches) {
        let location = heap.reference(cache, heap.layout.dex_location)?;
        if !heap.contains(location) {
            let array = heap.layout.dex_method_array.map(|field| heap.word(cache, field));
            unnamed.push((array.transpose()?, cache));
            continue;
        }
        let location = heap.string(location)?;
        let has_it = |&index: &u32| oat.records()[index as usize].location() == location.as_bytes();
        let Some(found) = unpaired.iter().position(has_it) else {
            bail!(Mismatch, "it has classes of {location}, which is no DEX of the OAT file");
        };
        records.insert(cache, unpaired.remove(found));
    }
    // Up to Android 10, the first image of a boot set holds the strings of all. But dex2oat lays out
    // the arrays of the caches in the order of the DEX files.
    if unnamed.len() > unpaired.len() {
        bail!(Mismatch, "it has more DEX files than the OAT file");
    }
    unnamed.sort_unstable();
    records.extend(unnamed.into_iter().map(|(_, cache)| cache).zip(unpaired));
    Ok(records)
}
