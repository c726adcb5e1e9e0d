#![no_main]

#[allow(dead_code, reason = "each target uses one function")]
#[path = "../../tests/common/exercise_dex.rs"]
mod exercise_dex;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    exercise_dex::convert(bytes);
});
