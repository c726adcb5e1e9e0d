//! What is said about one frame.

use std::borrow::Cow;

use oattool_reader::crash::{Doubt, LogFrame};
use serde::Serialize;

use super::firmware::{Choice, Index};
use crate::commands::inspect::symbol::Symbol;
use crate::print;

pub(super) struct Note {
    /// What to add to the frame's line, or a line of JSON. Empty if its file is damaged.
    pub(super) text: String,
    /// What to tell the user about that file.
    pub(super) warning: Option<String>,
}

#[derive(Serialize)]
struct Fields<'f> {
    path: Cow<'f, str>,
    is_other_build: bool,
    doubts: Vec<&'static str>,
    symbol: Symbol<'f>,
}

impl Note {
    pub(super) fn of(frame: &LogFrame<'_>, choice: Choice, json: bool) -> Self {
        // A name that fits shows that another installation has the same code there.
        let is_unproven = choice.is_other_installation && frame.function().is_none();
        let describe = |symbol: Symbol<'_>, doubts: &[Doubt]| {
            let is_contradicted = doubts.iter().any(|&doubt| doubt != Doubt::WhichDex);
            let doubts = [doubts, is_unproven.then_some(Doubt::Installation).as_slice()].concat();
            Self {
                text: if json {
                    as_json(symbol, &doubts, choice)
                } else {
                    as_text(&symbol, &doubts)
                },
                warning: is_contradicted.then(|| {
                    "the log contradicts this file; it may be from another build".to_owned()
                }),
            }
        };
        match &choice.file.index {
            Index::Code(symbolizer) => {
                let resolved = frame.in_code(symbolizer);
                describe(
                    Symbol::of_code(symbolizer.app().oat(), resolved.symbol()),
                    resolved.doubts(),
                )
            }
            Index::Bytecode(map) => match frame.in_bytecode(map) {
                Ok(resolved) => describe(Symbol::of_bytecode(resolved.symbol()), resolved.doubts()),
                Err(error) => Self { text: String::new(), warning: Some(error.to_string()) },
            },
        }
    }
}

fn as_text(symbol: &Symbol<'_>, doubts: &[Doubt]) -> String {
    let doubts: String = doubts.iter().map(|doubt| format!("{doubt}: ")).collect();
    [" [", &doubts, &symbol.describe(" or "), "]"].concat()
}

fn as_json(symbol: Symbol<'_>, doubts: &[Doubt], choice: Choice) -> String {
    print::json_line(&Fields {
        path: print::path(&choice.file.path),
        is_other_build: doubts.contains(&Doubt::BuildId),
        doubts: doubts.iter().map(|doubt| doubt.name()).collect(),
        symbol,
    })
}
