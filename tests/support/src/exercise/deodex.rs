//! What must hold when any bytes at all are deodexed. The fuzzer and a seeded test both run this.

use std::sync::Arc;

use oattool_dex::deodex::{ClassPath, DalvikOdex, Deodexer, Library, Runtime};
use oattool_dex::{Dex, Quality};

pub const APP: &[u8] = include_bytes!("../../../../fixtures/deodex/app.dex");
pub const CORE: &[u8] = include_bytes!("../../../../fixtures/deodex/core.dex");
pub const FRAMEWORK: &[u8] = include_bytes!("../../../../fixtures/deodex/framework.dex");

const RUNTIMES: [Runtime; 7] = [
    Runtime::Dalvik2_2,
    Runtime::Dalvik2_3,
    Runtime::Art4_4,
    Runtime::Art5_0,
    Runtime::Art5_1,
    Runtime::Art6,
    Runtime::Art7,
];

/// Takes `bytes` for a DEX or a Dalvik ODEX, and deodexes it as each runtime, with and without an
/// original. It is also put on the class path of a sound DEX. Returns whether it could be parsed.
pub fn deodex(bytes: &[u8]) -> bool {
    let odex = DalvikOdex::parse(bytes);
    if let Ok(odex) = &odex {
        let _ = (odex.dependencies(), odex.raw());
    }
    let Ok(dex) = odex.map(|odex| odex.dex()).or_else(|_| Dex::parse(bytes)) else { return false };
    let library = |bytes: &[u8]| Library::new(Arc::new(bytes.to_vec()), 0).unwrap();
    let sound = ClassPath::new(vec![library(CORE), library(FRAMEWORK)]);
    for runtime in RUNTIMES {
        check(Deodexer::new(runtime, &sound), &dex);
        check(Deodexer::new(runtime, &sound).original(APP), &dex);
    }
    if let Ok(first) = Library::new(Arc::new(dex.bytes().to_vec()), 0) {
        let suspect = ClassPath::new(vec![first, library(CORE), library(FRAMEWORK)]);
        let app = Dex::parse(include_bytes!("../../../../fixtures/deodex/app-art5.dex")).unwrap();
        check(Deodexer::new(Runtime::Art5_0, &suspect), &app);
    }
    true
}

fn check(deodexer: Deodexer<'_>, dex: &Dex<'_>) {
    let checksum = crc32fast::hash(APP);
    let Ok(result) = deodexer.deodex(dex, checksum) else { return };
    let restored = result.restored();
    assert_eq!(restored.bytes().len(), dex.bytes().len(), "nothing may move");
    match restored.quality() {
        Quality::Exact => {
            let bytes = restored.bytes();
            assert!(crc32fast::hash(bytes) == checksum || bytes[8..12] == checksum.to_le_bytes());
        }
        Quality::Damaged(_) => {}
        _ => Dex::parse(restored.bytes()).unwrap().verify().unwrap(),
    }
    if !result.missing_classes().is_empty() || result.misfits() != 0 {
        assert_ne!(restored.quickened_opcodes(), 0, "an obstacle must leave an instruction");
    }
}
