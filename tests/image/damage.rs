//! Damaged and hostile images: a seeded run of what the fuzzer does at length, and the limits.

use oattool_reader::image::Image;
use oattool_reader::{ErrorKind, Oat};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use test_support::exercise;
use test_support::exercise::image::{BEFORE_OAT, Reached};

use crate::read::uncompressed;
use crate::{forms, made_up};

#[test]
fn damaged_images_are_refused_or_kept_true() {
    let value = prop_oneof![any::<u32>(), 0..300_u32, 0x7100_0000..0x7100_0800_u32, Just(u32::MAX)];
    let changes = prop::collection::vec((any::<Index>(), value), 1..3);
    let (mut runner, mut reached) = (TestRunner::deterministic(), Vec::new());
    for form in forms::ALL {
        let scratch = made_up::scratch(&form);
        let (art, odex) = (scratch.read("a.art"), scratch.read("a.odex"));
        let places: Vec<usize> = (0..art.len() - 4).filter(|&at| art[at] != 0).collect();
        for _ in 0..200 {
            let mut bytes = [&art, BEFORE_OAT, &odex].concat();
            for (place, value) in changes.new_tree(&mut runner).unwrap().current() {
                bytes[*place.get(&places)..][..4].copy_from_slice(&value.to_le_bytes());
            }
            reached.push(exercise::image::image(&bytes));
        }
    }
    for stage in [Reached::Nothing, Reached::Header, Reached::Methods, Reached::Edit] {
        let count = reached.iter().filter(|&&end| end == stage).count();
        assert!(count >= 50, "only {count} cases ended at {stage:?}");
    }
}

#[test]
fn an_image_that_is_cut_short_anywhere_is_refused() {
    for form in forms::ALL {
        let art = made_up::scratch(&form).read("a.art");
        for length in (4..art.len()).step_by(7) {
            assert_eq!(Image::parse(&art[..length]).unwrap_err().kind(), ErrorKind::Truncated);
        }
    }
}

#[test]
fn a_small_file_cannot_ask_for_much_memory() {
    let form = forms::ANDROID_8_1;
    let art = made_up::scratch(&form).read("a.art");
    let error_with_size = |size: u32| {
        let mut art = art.clone();
        // From address 0, so that the image still ends before its OAT file.
        art[form.header.begin..][..8].copy_from_slice(&(u64::from(size) << 32).to_le_bytes());
        Image::parse(&art).unwrap_err()
    };
    assert_eq!(error_with_size(1 << 30).kind(), ErrorKind::LimitExceeded);
    assert!(error_with_size(100 << 20).to_string().contains("too small or large for"));
}

#[test]
fn a_bitmap_that_hides_a_class_fails_the_check() {
    let scratch = made_up::scratch(&uncompressed(forms::ANDROID_11));
    let (odex, mut art) = (scratch.read("a.odex"), scratch.read("a.art"));
    let last_objects = art.iter().rposition(|&byte| byte != 0).unwrap();
    art[last_objects - 3..].fill(0);
    let error = Image::parse(&art).unwrap().check(&Oat::parse(&odex).unwrap()).unwrap_err();
    assert!(error.to_string().contains("do not account for its methods"), "{error}");
}
