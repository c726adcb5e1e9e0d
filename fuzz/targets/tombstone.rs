#![no_main]

#[path = "../../tests/common/exercise_crash.rs"]
mod exercise_crash;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    exercise_crash::log(bytes);
    exercise_crash::maps(bytes);
});
