//! Limits, and a quick seeded run of what the fuzzer does at length.

use oattool_dex::deodex::{Deodexer, Runtime};
use oattool_dex::{Dex, ErrorKind};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use test_support::exercise;

use crate::support::*;

#[test]
fn a_class_that_extends_itself_stops_only_the_methods_that_need_it() {
    let mut framework = FRAMEWORK.to_vec();
    let definition = u32::from_le_bytes(framework[100..104].try_into().unwrap()) as usize;
    framework.copy_within(definition..definition + 4, definition + 8);
    let result = deodex(Runtime::Art5_0, &[CORE, &framework], ART_5_0);
    let fault = result.fault().unwrap();
    assert_eq!(fault.kind(), ErrorKind::LimitExceeded);
    assert!(fault.to_string().contains("Ljava/util/EventObject; inherits from itself"), "{fault}");
    let [stays, restored] = [offset_of("next", ".count"), offset_of("copyTo", ".c:I")];
    assert_eq!(result.restored().bytes()[stays], ART_5_0[stays]);
    assert_eq!(result.restored().bytes()[restored], APP[restored]);
}

#[test]
fn a_huge_method_is_named_and_left() {
    let (mut stored, code) = (ART_5_0.to_vec(), offset_of("roomy", ".j:"));
    // The most registers, and a block for each of 84 `return-void`s.
    stored[code - 16..][..2].fill(0xff);
    stored[offset_of("roomy", "array-data (")..][..168].copy_from_slice(&[0x0e, 0].repeat(84));
    let result = deodex(Runtime::Art5_0, &[CORE, FRAMEWORK], &stored);
    let fault = result.fault().unwrap();
    assert_eq!(fault.kind(), ErrorKind::LimitExceeded);
    assert!(fault.to_string().contains("roomy(Ldemo/Sizes;)V is too large"), "{fault}");
    assert_eq!(result.restored().quickened_opcodes(), 1);
}

#[test]
fn class_definitions_within_the_header_are_refused() {
    // The class flags then fall on the file's size, which clearing dexopt's marks makes smaller.
    let mut stored = dalvik().to_vec();
    stored.resize(stored.len() + 0x1_0000, 0);
    let size = stored.len() as u32;
    for (at, word) in [(32, size), (96, 1), (100, 28), (52, 0)] {
        stored[at..at + 4].copy_from_slice(&u32::to_le_bytes(word));
    }
    let class_path = class_path(&[]);
    let deodexer = Deodexer::new(Runtime::Dalvik2_3, &class_path);
    let error = deodexer.deodex(&Dex::parse(&stored).unwrap(), 0).unwrap_err();
    assert!(error.to_string().contains("code or classes lie within it"), "{error}");
}

#[test]
fn dead_code_is_put_back_too() {
    // `copyTo` returns at once, so the rest cannot be reached.
    let Variant { original, stored } =
        Variant::with(offset_of("copyTo", ".a:Z"), &[0x0e, 0, 0x0e, 0]);
    let result = deodex_to(Runtime::Art5_0, &[CORE, FRAMEWORK], &stored, &original);
    assert_eq!(result.restored().quickened_opcodes(), 0, "{result:?}");
    let wide = offset_of("copyTo", ".b:D");
    assert_eq!(result.restored().bytes()[wide..wide + 4], original[wide..wide + 4]);
    Dex::parse(result.restored().bytes()).unwrap().verify().unwrap();
}

#[test]
fn damaged_files_are_refused_or_deodexed() {
    const CASES: usize = 300;
    let seeds = [ART_5_0, DALVIK_ODEX, &art_6(), CORE, FRAMEWORK];
    let changes = prop::collection::vec((any::<Index>(), prop_oneof![any::<u8>(), 0..16u8]), 1..6);
    let mut runner = TestRunner::deterministic();
    let mut parsed = 0;
    for seed in seeds.iter().cycle().take(CASES) {
        let mut bytes = seed.to_vec();
        for (place, value) in changes.new_tree(&mut runner).unwrap().current() {
            *place.get_mut(&mut bytes) = value;
        }
        parsed += usize::from(exercise::deodex::deodex(&bytes));
    }
    assert!(parsed > CASES * 2 / 3, "only {parsed} cases got past the header");
}
