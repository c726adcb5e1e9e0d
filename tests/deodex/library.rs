//! `oattool_dex::deodex` on one DEX.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use oattool_dex::deodex::{ClassPath, DalvikOdex, Deodexed, Deodexer, Library, Runtime};
use oattool_dex::{Dex, ErrorKind, Quality};

use crate::support::*;

#[track_caller]
fn assert_exact(result: &Deodexed<'_>, original: &[u8]) {
    assert_eq!(*result.restored().quality(), Quality::Exact, "{result:?}");
    assert!(result.restored().bytes() == original);
}

#[track_caller]
fn assert_mismatch(result: &Deodexed<'_>) {
    let Quality::Damaged(error) = result.restored().quality() else { panic!("{result:?}") };
    assert_eq!(error.kind(), ErrorKind::Mismatch, "{error}");
}

#[test]
fn each_runtime_gives_the_original_back() {
    for (runtime, stored) in [
        (Runtime::Dalvik2_3, dalvik()),
        (Runtime::Art4_4, ART_5_0),
        (Runtime::Art5_0, ART_5_0),
        (Runtime::Art5_1, &art_5_1()),
        (Runtime::Art6, &art_6()),
    ] {
        assert_exact(&deodex(runtime, &[CORE, FRAMEWORK], stored), APP);
    }
}

#[test]
fn android_2_2_has_other_inline_methods_and_leaves_the_constructor_call_as_a_list() {
    let mut stored = dalvik().to_vec();
    stored[offset_of("<init>", "Object;.<init>") + 1] = 0x10;
    assert_exact(&deodex(Runtime::Dalvik2_2, &[CORE, FRAMEWORK], &stored), APP);
    // Its list ends at 15. From 2.3 on, 16 is `Float.floatToIntBits`, which the app does not name.
    stored[offset_of("inlined", "Math;.abs") + 2] = 16;
    let result = deodex(Runtime::Dalvik2_2, &[CORE, FRAMEWORK], &stored);
    assert_eq!(*result.restored().quality(), Quality::Quickened(1));
}

#[test]
fn the_rules_of_another_runtime_are_noticed() {
    for (runtime, stored) in [(Runtime::Art5_1, ART_5_0), (Runtime::Art5_0, &art_5_1())] {
        let result = deodex(runtime, &[CORE, FRAMEWORK], stored);
        assert_ne!(result.misfits(), 0);
        assert_ne!(result.restored().quickened_opcodes(), 0);
    }
}

#[test]
fn only_what_needs_a_missing_class_stays() {
    let result = deodex(Runtime::Art5_0, &[CORE], ART_5_0);
    assert_eq!(result.missing_classes(), ["Ljava/util/EventObject;"]);
    let bytes = result.restored().bytes();
    // The null receiver could be an `EventObject` too.
    let stay = [
        offset_of("next", "getSource"),
        offset_of("next", ".source"),
        offset_of("next", ".count"),
        offset_of("alwaysNull", "copyTo"),
    ];
    assert!(stay.iter().all(|&at| bytes[at..at + 4] == ART_5_0[at..at + 4]));
    assert_eq!(result.restored().quickened_opcodes(), stay.len());
    assert_eq!(*result.restored().quality(), Quality::Quickened(stay.len() + 1));
    Dex::parse(bytes).unwrap().verify().unwrap();
    assert_eq!(bytes[12..32], APP[12..32]);
}

#[test]
fn without_a_class_path_dalvik_still_gives_a_valid_dex() {
    let result = deodex(Runtime::Dalvik2_3, &[], dalvik());
    assert!(result.missing_classes().contains(&"Ljava/lang/Object;".to_owned()));
    let bytes = result.restored().bytes();
    Dex::parse(bytes).unwrap().verify().unwrap();
    // `Sizes` extends `Object`, whose size is known.
    for (method, text) in
        [("copyTo", ".c:I"), ("inlined", "max"), ("copyTo", ".v:J"), ("copyTo", ".ready")]
    {
        let at = offset_of(method, text);
        assert_ne!(dalvik()[at], APP[at]);
        assert_eq!(bytes[at..at + 4], APP[at..at + 4]);
    }
}

#[test]
fn a_class_path_that_does_not_fit_is_not_believed_at_all() {
    let result = deodex(Runtime::Art5_0, &[CORE, OTHER_FRAMEWORK], ART_5_0);
    assert_ne!(result.misfits(), 0);
    // In the other build, `source` is where `count` is in the right one.
    for at in [offset_of("next", ".count"), offset_of("copyTo", ".c:I")] {
        assert_eq!(result.restored().bytes()[at..at + 4], ART_5_0[at..at + 4]);
    }
}

#[test]
fn a_guess_that_the_signature_cannot_confirm_is_not_claimed() {
    let Variant { original, stored } = Variant::with(12, b"spoilt");
    let result = deodex_to(Runtime::Art5_0, &[CORE, FRAMEWORK], &stored, &original);
    assert_eq!(*result.restored().quality(), Quality::Quickened(1));
    assert_eq!(result.restored().quickened_opcodes(), 0);
    let (bytes, cast) = (result.restored().bytes(), offset_of("tested", "check-cast"));
    assert_eq!(bytes[cast..cast + 4], [0; 4]);
    // Without the search, only the instruction that has no clue names another class.
    let differ: Vec<_> = (32..APP.len()).filter(|&at| bytes[at] != APP[at]).collect();
    let undeclared = offset_of("undeclared", "area") + 2;
    assert!(differ.iter().all(|&at| at == undeclared || (cast..cast + 4).contains(&at)));
    assert!(differ.contains(&undeclared));
}

#[test]
fn a_dalvik_result_that_is_not_exact_is_equivalent_and_sealed() {
    let Variant { original, .. } = Variant::with(12, b"spoilt");
    let stored = [&original[..32], &dalvik()[32..]].concat();
    let result = deodex_to(Runtime::Dalvik2_3, &[CORE, FRAMEWORK], &stored, &original);
    assert_eq!(*result.restored().quality(), Quality::Equivalent);
    Dex::parse(result.restored().bytes()).unwrap().verify().unwrap();
}

#[test]
fn a_dex_that_was_in_no_archive_is_found_by_its_adler_32() {
    let (dex, class_path) = (Dex::parse(ART_5_0).unwrap(), class_path(&[CORE, FRAMEWORK]));
    let result = Deodexer::new(Runtime::Art5_0, &class_path).deodex(&dex, dex.checksum());
    assert_exact(&result.unwrap(), APP);
}

#[test]
fn android_7_gets_its_casts_back_without_a_class_path() {
    let (mut stored, cast) = (APP.to_vec(), offset_of("tested", "check-cast"));
    stored[cast..cast + 4].fill(0);
    assert_exact(&deodex(Runtime::Art7, &[], &stored), APP);
}

#[test]
fn a_swapped_dex_is_damaged_with_and_without_the_original() {
    let Variant { original, stored } = swapped();
    assert_exact(&deodex_to(Runtime::Art5_0, &[CORE, FRAMEWORK], &stored, &original), &original);
    assert_mismatch(&deodex(Runtime::Art5_0, &[CORE, FRAMEWORK], &stored));
    let nothing = ClassPath::default();
    let deodexer = Deodexer::new(Runtime::Art5_0, &nothing).original(APP);
    let result = deodexer.deodex(&Dex::parse(&stored).unwrap(), crc32fast::hash(APP)).unwrap();
    assert_mismatch(&result);
    assert_eq!(result.restored().bytes()[offset_of("area", "add-int")], 0xb1);
}

#[test]
fn the_original_stands_in_for_a_class_path() {
    let nothing = ClassPath::default();
    for (runtime, stored) in [(Runtime::Dalvik2_3, dalvik()), (Runtime::Art6, &art_6())] {
        let deodexer = Deodexer::new(runtime, &nothing).original(APP);
        assert_exact(
            &deodexer.deodex(&Dex::parse(stored).unwrap(), crc32fast::hash(APP)).unwrap(),
            APP,
        );
    }
}

#[test]
fn the_original_does_not_hide_a_changed_offset() {
    // `c` and `h` are both a word, and `copyTo` reads and writes each.
    let (mut stored, read_c) = (ART_5_0.to_vec(), offset_of("copyTo", ".c:I"));
    stored[read_c + 2] = ART_5_0[offset_of("copyTo", ".h:F") + 2];
    for boot in [&[CORE, FRAMEWORK][..], &[]] {
        let class_path = class_path(boot);
        let deodexer = Deodexer::new(Runtime::Art5_0, &class_path).original(APP);
        assert_mismatch(
            &deodexer.deodex(&Dex::parse(&stored).unwrap(), crc32fast::hash(APP)).unwrap(),
        );
    }
}

#[test]
fn the_original_does_not_hide_a_slot_that_leads_nowhere() {
    let mut stored = ART_5_0.to_vec();
    stored[offset_of("next", "getSource") + 2] += 1;
    let class_path = class_path(&[CORE, FRAMEWORK]);
    let deodexer = Deodexer::new(Runtime::Art5_0, &class_path).original(APP);
    assert_mismatch(&deodexer.deodex(&Dex::parse(&stored).unwrap(), crc32fast::hash(APP)).unwrap());
}

#[test]
fn classes_may_be_in_the_apps_other_dex_files() {
    let (dex, class_path) = (Dex::parse(ART_5_0).unwrap(), class_path(&[CORE]));
    let app = [dex, Dex::parse(FRAMEWORK).unwrap()];
    let deodexer = Deodexer::new(Runtime::Art5_0, &class_path).compiled_with(&app);
    assert_exact(&deodexer.deodex(&dex, crc32fast::hash(APP)).unwrap(), APP);
}

#[test]
fn a_boot_class_wins_over_the_apps_own() {
    let (dex, class_path) = (Dex::parse(ART_5_0).unwrap(), class_path(&[CORE, FRAMEWORK]));
    let app = [Dex::parse(OTHER_FRAMEWORK).unwrap(), dex];
    let deodexer = Deodexer::new(Runtime::Art5_0, &class_path).compiled_with(&app);
    assert_exact(&deodexer.deodex(&dex, crc32fast::hash(APP)).unwrap(), APP);
}

#[test]
fn a_class_path_is_loaded_once_and_only_when_needed() {
    let loads = Arc::new(AtomicUsize::new(0));
    let load = |dex: &'static [u8]| {
        let loads = loads.clone();
        move || {
            loads.fetch_add(1, Ordering::Relaxed);
            vec![Library::new(Arc::new(dex), 0).unwrap()]
        }
    };
    let class_path = ClassPath::lazy(load(CORE), load(FRAMEWORK));
    let deodexer = Deodexer::new(Runtime::Art5_0, &class_path);
    for (stored, loads_so_far) in [(APP, 0), (ART_5_0, 2), (ART_5_0, 2)] {
        assert_exact(
            &deodexer.deodex(&Dex::parse(stored).unwrap(), crc32fast::hash(APP)).unwrap(),
            APP,
        );
        assert_eq!(loads.load(Ordering::Relaxed), loads_so_far);
    }
}

#[test]
fn a_dalvik_odex_says_what_it_was_made_from() {
    let odex = DalvikOdex::parse(DALVIK_ODEX).unwrap();
    assert_eq!((odex.source_checksum(), odex.vm_build()), (crc32fast::hash(APP), 27));
    let dependencies = odex.dependencies().unwrap();
    assert_eq!(dependencies.len(), 1);
    assert_eq!(dependencies[0].path(), b"/system/framework/core.odex");
    assert_eq!(odex.raw().bytes(), dalvik());
    assert_eq!(DalvikOdex::parse(APP).unwrap_err().kind(), ErrorKind::WrongFormat);
}
