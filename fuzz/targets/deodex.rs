#![no_main]

#[path = "../../tests/common/exercise_deodex.rs"]
mod exercise_deodex;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    exercise_deodex::deodex(bytes);
});
