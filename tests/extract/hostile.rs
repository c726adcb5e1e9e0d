//! Broken and hostile DEX files get an error, soon.

use oattool_dex::internal::{Quickening, Restorer, StoredDex};
use oattool_dex::{Dex, Dialect, Quality};
use oattool_reader::{Extraction, Vdex};
use test_support::stored::bytes::{class_def, put_uleb, put_words, set, word};
use test_support::stored::holders::{android8, android9_compact};
use test_support::stored::{PLAIN, RICH};

use crate::bytecode::compacted;

fn conversion_error(mut dex: Vec<u8>) -> String {
    let size = dex.len();
    set(&mut dex, 32, size);
    Dex::parse(&dex).unwrap().to_standard().unwrap_err().to_string()
}

#[test]
fn deep_values_are_refused() {
    let mut dex = PLAIN.to_vec();
    set(&mut dex, class_def(PLAIN, 0) + 28, PLAIN.len());
    // Arrays of one array, a million deep.
    dex.extend([0x01, 0x1c].repeat(1 << 20));
    assert!(conversion_error(dex).contains("nest more than 128 deep"));
}

#[test]
fn ids_that_all_lead_to_one_long_string_are_refused() {
    let (mut dex, count) = (PLAIN.to_vec(), 100_000);
    put_uleb(&mut dex, 99_996);
    dex.extend([b'a'; 99_996].iter().chain(&[0]));
    let ids = dex.len();
    put_words(&mut dex, &vec![PLAIN.len(); count]);
    set(&mut dex, 56, count);
    set(&mut dex, 60, ids);
    assert!(conversion_error(dex).contains("points at the same data"));
}

#[test]
fn classes_that_all_lead_to_one_long_class_data_are_refused() {
    let (mut dex, count) = (PLAIN.to_vec(), 10_000);
    dex.extend([0; 3]);
    put_uleb(&mut dex, 50_000);
    dex.extend([0; 150_002]);
    let classes = dex.len();
    for _ in 0..count {
        put_words(&mut dex, &[0, 0, 0, 0, 0, 0, PLAIN.len(), 0]);
    }
    for (field, value) in [(96, count), (100, classes), (32, dex.len())] {
        set(&mut dex, field, value);
    }
    assert!(Dex::parse(&dex).unwrap().method_count().is_err());
    let stored = StoredDex::new(Dex::parse(&dex).unwrap(), 0, Quickening::method_maps([]));
    let restored = Restorer::new(vec![stored]).unwrap().restore(0).unwrap();
    assert!(format!("{:?}", restored.quality()).contains("points at the same data"));
}

#[test]
fn records_that_all_lead_to_one_dex_are_refused() {
    let stored = StoredDex::new(Dex::parse(PLAIN).unwrap(), 0, Quickening::default());
    let error = Restorer::new(vec![stored; 100]).unwrap_err();
    assert!(error.to_string().contains("listed many times"));
}

#[test]
fn a_method_count_that_cannot_fit_is_refused() {
    let mut dex = PLAIN.to_vec();
    let class_data = word(PLAIN, class_def(PLAIN, 0) + 24);
    dex[class_data + 2..][..5].copy_from_slice(&[0xff, 0xff, 0xff, 0xff, 0x0f]);
    let class = Dex::parse(&dex).unwrap().class(0).unwrap();
    assert_eq!(class.method_count().unwrap_err().structure(), "class data");
    assert_eq!(class.methods().map(|method| method.is_err()).collect::<Vec<_>>(), [true]);
}

fn read_everything(bytes: &[u8]) -> oattool_dex::Result<()> {
    let dex = Dex::parse(bytes)?;
    let converted = dex.to_standard();
    if let Ok(converted) = &converted {
        // What was written can be read, and is written the same way again.
        assert!(Dex::parse(converted).unwrap().to_standard().unwrap() == *converted);
    }
    for index in 0..dex.class_count() {
        let class = dex.class(index)?;
        class.descriptor()?;
        for method in class.methods() {
            method?.name()?.to_string();
        }
        for code in class.methods().flatten().filter_map(|method| method.code().transpose()) {
            let code = code?;
            code.line(u32::MAX)?;
            for instruction in code.instructions(Dialect::Current) {
                instruction?.to_string();
            }
        }
    }
    converted.map(drop)
}

#[test]
fn no_changed_byte_causes_a_panic() {
    for sound in [RICH.to_vec(), compacted(RICH)] {
        read_everything(&sound).unwrap();
        let mut refused = 0;
        for (at, value) in (0..sound.len()).flat_map(|at| [(at, 0x00), (at, 0xff)]) {
            let mut bytes = sound.clone();
            bytes[at] = value;
            refused += usize::from(read_everything(&bytes).is_err());
        }
        assert!(refused > 100, "only {refused} were refused");
    }
}

#[test]
fn no_changed_byte_of_a_vdex_passes_for_the_original() {
    let restore = |bytes: &[u8]| -> oattool_reader::Result<Vec<(Vec<u8>, Quality)>> {
        let extraction = Extraction::of_vdex(&Vdex::parse(bytes)?)?;
        let one = |index| {
            let dex = extraction.restored(index)?;
            Ok((dex.bytes().to_vec(), dex.quality().clone()))
        };
        (0..extraction.dex_count()).map(one).collect()
    };
    for sound in [
        android8("006", &[PLAIN]),
        android8("010", &[PLAIN]),
        android9_compact("019", PLAIN, &[0..1, 1..2]),
    ] {
        let expected = restore(&sound).unwrap();
        let mut noticed = 0;
        for at in 0..sound.len() {
            let mut bytes = sound.clone();
            bytes[at] ^= 0x81;
            for ((dex, quality), (original, _)) in
                restore(&bytes).unwrap_or_default().iter().zip(&expected)
            {
                match quality {
                    Quality::Damaged(_) => noticed += 1,
                    _ => assert!(dex == original, "byte {at} changed a DEX that is {quality:?}"),
                }
            }
        }
        assert!(noticed > sound.len() / 2);
    }
}
