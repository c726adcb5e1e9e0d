//! Real firmware, whose compilers are the judge: a wrong layout shows as a member that does not fit.

use oattool_dex::Dex;
use test_support::real;
use test_support::scratch::Scratch;

#[test]
#[ignore = "needs real firmware of Android 2 to 7 in OATTOOL_FIRMWARE"]
fn an_instruction_stays_only_for_want_of_a_class() {
    let mut exact = 0;
    for firmware in real::folders() {
        let scratch = Scratch::with(&[]);
        for line in scratch.extract(&[firmware.to_str().unwrap(), "--json"]).lines() {
            exact += usize::from(line["result"] == "exact");
            let Some(note) = line["note"].as_str() else { continue };
            assert!(!note.contains("does not fit") && line["result"] != "damaged", "{line}");
            let output = scratch.read(line["output"].as_str().unwrap());
            Dex::parse(&output).unwrap().verify().unwrap();
        }
    }
    assert_ne!(exact, 0, "the firmware gave no DEX");
}
