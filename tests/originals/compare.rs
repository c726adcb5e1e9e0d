//! Comparing by meaning.

use oattool_dex::{Code, Comparer, Comparison, Dex, DifferenceKind, ErrorKind, Likeness};
use test_support::stored::bytes::{instructions, members};
use test_support::stored::quicken::{Casts, quicken};
use test_support::stored::{PLAIN, RICH};

use crate::files::{DX, MERGED};
use crate::loose::raw;

const BEFORE: &[u8] = include_bytes!("../../fixtures/originals/before.dex");
const AFTER: &[u8] = include_bytes!("../../fixtures/originals/after.dex");

fn compare(left: &[u8], right: &[u8], allow_quickened: bool) -> Comparison {
    let (left, right) = (Dex::parse(left).unwrap(), Dex::parse(right).unwrap());
    Comparer::new(&left, &right).allow_quickened(allow_quickened).files().unwrap()
}

fn sentences(left: &[u8], right: &[u8]) -> Vec<String> {
    compare(left, right, false).differences().iter().map(ToString::to_string).collect()
}

fn code_of<'a>(dex: &Dex<'a>, name: &str) -> Code<'a> {
    let mut methods = dex.class(0).unwrap().methods().map(Result::unwrap);
    let method = methods.find(|method| method.name().unwrap().name() == name.as_bytes());
    method.unwrap().code().unwrap().unwrap()
}

#[test]
fn layout_and_format_do_not_count() {
    for original in [PLAIN, RICH, DX] {
        let converted = Dex::parse(original).unwrap().to_standard().unwrap();
        assert_eq!(sentences(original, &converted), [""; 0]);
        assert_eq!(sentences(&raw(original, original), original), [""; 0]);
    }
}

#[test]
fn the_numbering_of_ids_does_not_count() {
    let comparison = compare(DX, MERGED, false);
    let kinds: Vec<_> =
        comparison.differences().iter().map(|one| (one.kind(), one.member())).collect();
    assert_eq!(kinds, [(DifferenceKind::OnlyRight, None)]);
}

#[test]
fn each_kind_of_difference_is_named_and_nothing_else() {
    let expected = [
        "AOnlyRight:Ljava/lang/Boolean; is only in the second file",
        "aValue:I differs in its initial value",
        "annotation()V differs in its annotations",
        "branch(I)V differs in its bytecode, from position 0000",
        "call()V differs in its bytecode, from position 0000",
        "flags:I differs in its declaration",
        "handler()V differs in its bytecode, from position 0000",
        "line()V differs in its debug info",
        "onlyLeft:I is only in the first file",
        "string()V differs in its bytecode, from position 0001",
        "switchTarget(I)V differs in its bytecode, from position 0001",
    ];
    assert_eq!(sentences(BEFORE, AFTER), expected.map(|text| format!("Ldemo/Change;->{text}")));

    let comparison = compare(BEFORE, AFTER, false);
    let [left, right] = comparison.differences()[4].method_ids().unwrap();
    for (dex, id) in [(BEFORE, left), (AFTER, right)] {
        assert_eq!(Dex::parse(dex).unwrap().method_name(id).unwrap().name(), b"call");
    }
}

#[test]
fn one_pair_of_methods_is_compared() {
    let (before, after) = (Dex::parse(BEFORE).unwrap(), Dex::parse(AFTER).unwrap());
    let mut comparer = Comparer::new(&before, &after);
    let mut likeness = |name| comparer.code(&code_of(&before, name), &code_of(&after, name));
    assert!(
        code_of(&before, "sameButLonger").bytes().len()
            < code_of(&after, "sameButLonger").bytes().len()
    );
    assert_eq!(likeness("sameButLonger"), Ok(Likeness::Same));
    assert_eq!(likeness("line"), Ok(Likeness::Same));
    assert_eq!(likeness("string"), Ok(Likeness::Different(1)));

    let foreign = code_of(&after, "call");
    assert_eq!(comparer.code(&foreign, &foreign).unwrap_err().kind(), ErrorKind::InvalidInput);
}

#[test]
fn quickened_instructions_are_undecided_only_if_that_is_allowed() {
    let quickened = quicken(PLAIN, Casts::Lost).dex;
    for (left, right) in [(&quickened[..], PLAIN), (PLAIN, &quickened[..])] {
        let comparison = compare(left, right, true);
        // 20 field accesses and calls, and 2 casts.
        assert_eq!((comparison.differences(), comparison.undecided()), (&[][..], 22));
        let strict = compare(left, right, false);
        assert_eq!(
            (strict.differences()[0].kind(), strict.undecided()),
            (DifferenceKind::Bytecode, 0)
        );
    }
}

#[test]
fn no_change_to_an_instruction_goes_unnoticed() {
    let mut changes = 0;
    for method in members(RICH).iter().filter(|member| member.code != 0) {
        for at in instructions(RICH, method.code) {
            let mut changed = RICH.to_vec();
            changed[at] ^= 0x10;
            let differs = !compare(RICH, &changed, true).differences().is_empty();
            assert!(differs, "a change at {at:#x} is not noticed");
            changes += 1;
        }
    }
    assert!(changes > 200, "only {changes} were tried");
}
