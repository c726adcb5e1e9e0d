#![no_main]

#[path = "../../tests/common/exercise_image.rs"]
mod exercise_image;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    exercise_image::image(bytes);
});
