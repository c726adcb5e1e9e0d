//! A `Resolver` keeps the last method open. That must never show in an answer.

use oattool_reader::App;
use oattool_reader::app::Symbolizer;
use oattool_reader::crash::{LogFrame, Resolver};

use crate::encodings;
use crate::scratch::Scratch;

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
fn nor_do_the_maps_of_android_4_4() {
    let app = App::parse(include_bytes!("../../fixtures/kitkat/demo-007.odex")).unwrap();
    assert!(answers_alike(&app).iter().any(|answer| answer.contains("dex_pc: Some")));
}
