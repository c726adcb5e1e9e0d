//! What must hold for any bytes that are taken for a DEX. The fuzzers and the seeded tests run these.

use oattool_dex::internal::{Quickening, Restorer, StoredDex};
use oattool_dex::{Comparer, Dex, Dialect, Quality, RestoreOptions};

const OTHER: &[u8] = include_bytes!("../../../../fixtures/originals/dx.dex");

/// Reads, checks and compares it. Gives whether it got past the header.
pub fn read(bytes: &[u8]) -> bool {
    let bytes = with_checksum(bytes);
    let Ok(members) = Dex::parse_all(&bytes) else { return false };
    let dex = members[members.len() - 1];
    for class in (0..dex.class_count()).filter_map(|index| dex.class(index).ok()).take(64) {
        let _ = (class.descriptor(), class.source_file());
        for method in class.methods().flatten().take(64) {
            let _ = method.name().map(|name| name.to_string());
            let Ok(Some(code)) = method.code() else { continue };
            let _ = code.line(3);
            for instruction in code.instructions(Dialect::Current).flatten() {
                let _ = instruction.to_string();
            }
        }
    }
    let _ = dex.verify();
    let _ = Comparer::new(&dex, &Dex::parse(OTHER).unwrap()).allow_quickened(true).files();
    if let Ok(comparison) = Comparer::new(&dex, &dex).files() {
        assert_eq!(comparison.differences(), []);
    }
    true
}

/// Converts and restores it. Gives whether it could be converted.
pub fn convert(bytes: &[u8]) -> bool {
    let bytes = with_checksum(bytes);
    let Ok(dex) = Dex::parse(&bytes) else { return false };
    // The location checksum fits nothing, so every layout is tried, and the search too.
    let in_vdex = StoredDex::new(dex, 0x5eed_5eed, Quickening::method_maps([]));
    for stored in [StoredDex::loose(dex), in_vdex.may_be_reordered(true, true)] {
        let options = RestoreOptions::new().reorder_classes(true);
        if let Ok(restored) = Restorer::new(vec![stored]).unwrap().restore_with(0, options)
            && matches!(restored.quality(), Quality::Equivalent | Quality::Quickened(_))
        {
            assert_eq!(Dex::parse(restored.bytes()).unwrap().verify(), Ok(()));
        }
    }

    // Whatever is converted is a standard DEX, which a second conversion leaves alone.
    let Ok(standard) = dex.to_standard() else { return false };
    let again = Dex::parse(&standard).unwrap();
    assert!(!again.is_compact());
    assert!(again.to_standard().unwrap() == standard);
    true
}

/// Most checks come after that of the checksum, which changed bytes would never pass. So if the
/// last byte of the signature is even, the checksum is made to fit.
fn with_checksum(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    if bytes.get(31).is_some_and(|byte| byte % 2 == 0)
        && let Ok(dex) = Dex::parse(&bytes)
    {
        let checksum = oattool_dex::internal::expected_checksum(&dex);
        bytes[8..12].copy_from_slice(&checksum.to_le_bytes());
    }
    bytes
}
