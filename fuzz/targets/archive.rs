#![no_main]

#[allow(dead_code, reason = "each target uses one function")]
#[path = "../../tests/common/exercise_rom.rs"]
mod exercise_rom;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    exercise_rom::archive(bytes);
});
