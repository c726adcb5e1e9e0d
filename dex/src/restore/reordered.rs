//! The signs that dex2oat has reordered a standard DEX for a profile. Without one, a DEX that does
//! not match its checksums is damaged, or another DEX.
//!
//! Follows ART's `dexlayout/dexlayout.cc` and `dex_writer.cc`.

use crate::base::cursor::u32_at;
use crate::base::header::Table;
use crate::items::checksum;
use crate::items::file::{Dex, read_string};
use crate::items::section::Section::{self, *};

/// The order of the data sections that dex2oat writes from Android 9 on, and no compiler does.
const SECTIONS_OF_DEX2OAT: [Section; 12] = [
    Code,
    DebugInfo,
    EncodedArrays,
    Annotations,
    AnnotationSets,
    AnnotationSetLists,
    AnnotationDirectories,
    TypeLists,
    ClassData,
    Strings,
    HiddenApi,
    MapList,
];

/// Whether Android 9 or later wrote this file anew. It then gives it a new checksum, but leaves the
/// signature of the original.
pub(super) fn is_rewritten(dex: &Dex<'_>) -> bool {
    let Ok(map) = dex.map() else { return false };
    let position = |section| SECTIONS_OF_DEX2OAT.iter().position(|&listed| listed == section);
    map.filter_map(|entry| position(entry.section()?)).is_sorted()
        && !checksum::signature_fits(dex.bytes())
}

/// Whether the strings follow each other without gap or overlap, but not in the order of their ids.
/// Compilers write them in that order, and Android 8 moves those of the profile to the end, without
/// changing any checksum. A damaged offset would leave a gap.
pub(super) fn has_shuffled_strings(dex: &Dex<'_>) -> bool {
    let ids = dex.table(Table::STRINGS).unwrap_or_default();
    let mut offsets: Vec<u32> = ids.chunks_exact(4).map(|id| u32_at(id, 0)).collect();
    if offsets.is_sorted() {
        return false;
    }
    offsets.sort_unstable();
    offsets.windows(2).all(|pair| {
        let mut string = dex.item(pair[0], "string data");
        read_string(&mut string).is_ok() && string.position() == pair[1] as usize
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::limits::Budget;
    use crate::passes::convert::{Placement, Plan, Style, emit};
    use crate::passes::quicken::Quickening;
    use crate::restore::{Quality, Restorer, StoredDex};

    const ORIGINAL: &[u8] = include_bytes!("../../../fixtures/originals/d8.dex");
    static OF_DEX2OAT: Style = Style { sections: SECTIONS_OF_DEX2OAT, ..Style::PLAIN };

    #[test]
    fn a_dex_that_android_9_wrote_anew_gives_the_original() {
        let original = Dex::parse(ORIGINAL).unwrap();
        let plan = Plan::of(original, Budget::for_size(ORIGINAL.len())).unwrap();
        let mut layout = Placement { style: &OF_DEX2OAT, ..Placement::plain(&plan) };
        // dex2oat moves the code, and leaves the debug info in its order.
        layout.code.reverse();
        layout.debug_info.sort_by_key(|&method| {
            let item = plan.methods[method as usize].debug_info;
            item.map(|item| plan.items(DebugInfo)[item as usize].source)
        });
        let mut file = emit(&plan, &layout, original.version()).file;
        checksum::update(&mut file);
        let rewritten = Dex::parse(&file).unwrap();
        assert!(is_rewritten(&rewritten) && !is_rewritten(&original));

        let stored = StoredDex::new(rewritten, crc32fast::hash(ORIGINAL), Quickening::default());
        let restored = Restorer::new(vec![stored]).unwrap().restore(0).unwrap();
        assert_eq!(*restored.quality(), Quality::Exact);
        assert!(restored.bytes() == ORIGINAL);
    }
}
