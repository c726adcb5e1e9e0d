#![no_main]

use test_support::exercise;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    exercise::image::image(bytes);
});
