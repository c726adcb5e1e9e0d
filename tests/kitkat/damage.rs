//! Damage to the words of a real file's entries, code and tables.

use oattool_reader::Oat;
use test_support::exercise;

use crate::DEMO;

#[test]
fn a_damaged_file_is_refused_or_read_and_written_readably() {
    let oat = Oat::parse(DEMO).unwrap();
    let (regions, near_end) = (oat.regions(), oat.text_range().end.get() as u32 - 2);
    let (mut cases, mut read, mut written) = (0, 0, 0);
    for region in regions.iter().filter(|region| matches!(region.name(), "classes" | "code")) {
        // Every third word meets each field of an entry, which has seven.
        for at in (region.offset()..region.offset() + region.size()).step_by(12) {
            for word in [0, near_end, u32::MAX] {
                let mut bytes = DEMO.to_vec();
                bytes[at..at + 4].copy_from_slice(&word.to_le_bytes());
                cases += 1;
                read += usize::from(exercise::oat(&bytes));
                written += usize::from(exercise::rewrite(&bytes));
            }
        }
    }
    assert!(cases / 2 < written && written < read && read < cases, "{written}, {read}, {cases}");
}
