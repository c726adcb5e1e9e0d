//! A `Resolver` keeps the last method open. That must never show in an answer.

use oattool_reader::app::Symbolizer;
use oattool_reader::crash::{LogFrame, Resolver};
use oattool_reader::{Address, App};
use test_support::scratch::Scratch;

use crate::{encodings, symbols};

/// Asks one resolver about every address of the code, up and then down, and compares each answer
/// with a new one's. Gives the answers.
fn answers_alike(app: &App<'_>) -> Vec<String> {
    let (oat, symbolizer) = (app.oat(), Symbolizer::new(app));
    let (mut resolver, mut answers) = (Resolver::new(&symbolizer), Vec::new());
    let text = oat.text_range();
    let [start, end] = [text.start, text.end].map(|at| oat.address_of(at).get());
    // The pcs count in both ways, so that one is wrong for the release.
    for origin in [0, start] {
        for pc in (start..=end).chain((start..=end).rev()).map(|address| address - origin) {
            for name in ["", "(Demo.viaCall+5)", "(Demo.seven+5)", "(Demo.answer+2)"] {
                for number in [0, 1] {
                    let line = format!("#{number} pc {pc:x} /a.odex {name}");
                    let frame = LogFrame::parse(&line).unwrap();
                    answers.push(format!("{:?}", resolver.resolve(&frame)));
                    let alone = format!("{:?}", frame.in_code(&symbolizer));
                    assert_eq!(answers.last(), Some(&alone), "{line}");
                }
            }
        }
    }
    answers
}

#[test]
fn lines_inlined_methods_and_names_do_not_carry_over() {
    let scratch = Scratch::with_fixtures();
    for (version, encoded) in encodings::all() {
        encoded.build(&scratch, version, "");
        scratch.ok("patch a.odex --redirect Demo.seven=Demo.viaCall -o shared.odex --overwrite");
        let odex = scratch.read("shared.odex");
        let vdex = (version >= 124).then(|| scratch.read("a.vdex"));
        let mut app = App::parse(&odex).unwrap();
        if let Some(vdex) = &vdex {
            app = app.with_vdex(vdex).unwrap();
        }
        let answers = answers_alike(&app);
        let some_has = |text: &str| answers.iter().any(|answer| answer.contains(text));
        assert!(some_has("line: Some(19)") && some_has("is_named: Some(true)"), "{version}");
        assert_eq!(some_has("inlined: [InlinedCall"), version > 64, "{version}");
    }
}

#[test]
fn a_stored_name_does_not_carry_over() {
    let odex = symbols::with_mini_debug_info().read("a.odex");
    let answers = answers_alike(&App::parse(&odex).unwrap());
    assert!(
        answers.iter().any(|answer| answer.contains(r#"stored_name: Some("int Demo.seven()")"#))
    );
}

#[test]
fn in_android_4_4_methods_that_share_code_keep_their_own_maps() {
    // The code offsets of `Demo.<init>` and `Demo.viaCall`, whose first calls end at 44 and 36.
    let [constructor, via_call] = [4101u32, 4317].map(u32::to_le_bytes);
    let mut odex = include_bytes!("../../fixtures/kitkat/demo-007.odex").to_vec();
    let entry = odex.windows(4).position(|word| word == via_call).unwrap();
    odex[entry..entry + 4].copy_from_slice(&constructor);

    let app = App::parse(&odex).unwrap();
    let symbol = app.symbolize(Address::new(app.oat().data_address() + 4100 + 40));
    let positions: Vec<_> = symbol.methods().iter().map(|method| method.dex_pc()).collect();
    assert_eq!(positions, [Some(0), Some(4)]);
    answers_alike(&app);
}
