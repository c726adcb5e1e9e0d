//! What contradicts the arguments that dex2oat has noted in the keys.

use foldhash::HashSet;

use super::bodies::{Compiled, bytecode, instructions};
use super::trace::{TraceKind, Traces};
use crate::app::companions::App;
use crate::app::inliners::COMMAND_LINE_KEY;
use crate::format::rules::{FILTER_KEY, Filter};
use crate::tables::StatusKind::{Initialized, SuperclassValidated, Verified, VisiblyInitialized};

/// Each release compiles methods of up to this many bytes, whatever it takes for huge.
const SMALL_METHOD: usize = 200;
const TINY_METHOD: usize = 32;

pub(super) fn search(app: &App<'_>, compiled: &Compiled<'_>, traces: &mut Traces) {
    let oat = app.oat();
    let line = String::from_utf8_lossy(oat.key(COMMAND_LINE_KEY).unwrap_or_default());
    let values_of = |wanted: &str| -> Vec<&str> {
        let pairs =
            line.split(' ').filter_map(|argument| argument.trim_start_matches('-').split_once('='));
        pairs.filter(|(name, _)| *name == wanted).map(|(_, value)| value).collect()
    };
    if values_of("copy-dex-files").last() == Some(&"false")
        && oat.records().iter().any(|it| it.dex_offset().is_some())
    {
        traces.add_loose(
            TraceKind::Arguments,
            None,
            "it stores its DEX, although dex2oat was told not to copy that",
        );
    }
    let locations = values_of("dex-location");
    for record in oat.records().iter().filter(|_| !locations.is_empty()) {
        let own = String::from_utf8_lossy(record.archive_and_entry().0);
        if !locations.iter().any(|location| location.ends_with(&*own)) {
            traces.add_loose(
                TraceKind::Arguments,
                None,
                format_args!("dex2oat was not given the location {own}"),
            );
            break;
        }
    }
    let filter = oat.key(FILTER_KEY);
    if oat.0.layout().rules.filter_of_file(filter) != Filter::Compiles {
        for (_, method) in
            compiled.with_code.iter().filter(|(_, method)| bytecode(method).is_some())
        {
            traces.add(
                TraceKind::Arguments,
                method,
                "it has code, although the filter compiles nothing",
            );
        }
    } else if matches!(filter, Some(b"speed" | b"everything")) {
        search_left_out(app, compiled, traces);
    }
}

/// The compiler passes over some methods for reasons that do not show. So only one counts whose like
/// it has compiled elsewhere in the DEX.
fn search_left_out(app: &App<'_>, compiled: &Compiled<'_>, traces: &mut Traces) {
    let with_bytecode =
        compiled.with_code.iter().filter(|(_, it)| it.definition().is_some_and(|it| it.has_code()));
    let compiled_classes: HashSet<_> =
        with_bytecode.map(|(_, method)| method.id().class()).collect();
    let mut twins = None;
    for method in &compiled.without_code {
        let Some(code) = bytecode(method).filter(|code| code.bytes().len() <= SMALL_METHOD) else {
            continue;
        };
        let status = app.oat().class(method.id().class()).and_then(|class| class.status().kind());
        let is_verified = matches!(
            status,
            Some(Verified | SuperclassValidated | Initialized | VisiblyInitialized)
        );
        let is_initializer = method.name().is_some_and(|name| name.name() == b"<clinit>");
        // A list of classes may have kept the compiler from a whole class.
        if is_initializer || !is_verified || !compiled_classes.contains(&method.id().class()) {
            continue;
        }
        let twins: &HashSet<_> = twins.get_or_insert_with(|| {
            let all = compiled.with_code.iter();
            all.filter_map(|(_, it)| Some((it.id().class().dex(), likeness(&bytecode(it)?))))
                .collect()
        });
        if twins.contains(&(method.id().class().dex(), likeness(&code))) {
            traces.add(
                TraceKind::Arguments,
                method,
                "it has no code, although the filter compiles all, and its like has code",
            );
        }
    }
}

/// Equal for methods that the compiler treats alike. Ids do not count in a tiny one that returns a value,
/// which is never marked `@NeverCompile` as `dump` methods are.
fn likeness(code: &oattool_dex::Code<'_>) -> Vec<u8> {
    let opcodes: Vec<u8> = match code.bytes().len() {
        ..=TINY_METHOD => instructions(code).map(|instruction| instruction.bytes()[0]).collect(),
        _ => Vec::new(),
    };
    if matches!(opcodes.last(), Some(0x0f..=0x11)) { opcodes } else { code.bytes().to_vec() }
}
