#![no_main]

#[allow(dead_code, reason = "not every field is looked at")]
#[path = "../../cli/inspect/log.rs"]
mod log;

// A log that is plain ASCII passes through unchanged, and a frame's path is from its line.
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut reader = log::open(bytes).unwrap();
    let mut passed = Vec::new();
    while let lines @ [_, ..] = &log::next_lines(&mut reader).unwrap()[..] {
        for line in lines {
            assert!(
                log::Frame::parse(line)
                    .is_none_or(|frame| String::from_utf8_lossy(line).contains(&frame.path))
            );
            passed.extend_from_slice(line);
        }
    }
    if bytes.iter().all(|byte| (1..0x80).contains(byte)) {
        assert_eq!(passed, bytes);
    }
});
