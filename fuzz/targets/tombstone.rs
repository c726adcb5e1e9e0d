#![no_main]

use test_support::exercise;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    exercise::crash::log(bytes);
    exercise::crash::maps(bytes);
});
