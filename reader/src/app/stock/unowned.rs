//! Code that no method owns. dex2oat puts only thunks between methods, and those have no header.

use std::ops::Range;

use super::bodies::Compiled;
use super::trace::{TraceKind, Traces, name_of};
use crate::app::companions::App;
use crate::app::members::AppMethod;
use crate::base::OatOffset;
use crate::code::{Code, Frame};
use crate::format::isa::isa_facts;
use crate::format::layout::EntryForm;
use crate::oat::Oat;
use crate::tables::{Entry, MethodId};

/// A header is made of words.
const STEP: usize = 4;
/// More methods than this that the code could be from are not worth naming.
const MOST_SUSPECTS: usize = 5;
/// Each search for an owner goes through all methods.
const MOST_ATTRIBUTED: usize = 200;

pub(super) fn search(app: &App<'_>, compiled: &Compiled<'_>, traces: &mut Traces) {
    let oat = app.oat();
    // In Android 4.4 tables lie between the methods, and a header is only a size.
    if oat.0.layout().entry == EntryForm::Whole {
        return;
    }
    let text = oat.text_range();
    let after_trampolines =
        oat.trampolines().map(|(_, offset)| offset as usize + STEP).max().unwrap_or(0);
    let (mut end, mut before, mut count) = (text.start.get().max(after_trampolines), None, 0);
    for group in compiled.groups().map(Some).chain([None]) {
        let next = group.map(|group| &group[0]);
        let gap = end..next.map_or(text.end.get(), |(code, _)| code.header_offset() as usize);
        for code in code_in(oat, gap) {
            let after = next.map(|(_, method)| method.id());
            let suspects = if count < MOST_ATTRIBUTED {
                suspects(compiled, before, after)
            } else {
                Vec::new()
            };
            note(oat, &code, &suspects, traces);
            count += 1;
        }
        if let Some((code, method)) = next {
            (end, before) = (end.max(code.offset().get() + code.bytes().len()), Some(method.id()));
        }
    }
}

/// The code in `gap` that has a header.
fn code_in(oat: &Oat<'_>, gap: Range<usize>) -> Vec<Range<usize>> {
    let (method, data) = (&oat.0.layout().method, oat.0.data().bytes());
    let (mut found, mut header) = (Vec::new(), gap.start.next_multiple_of(STEP));
    let mut is_first = true;
    while header + method.header_size() < gap.end {
        let start = header + method.header_size();
        let aligned = if method.aligns_header { header } else { start };
        let size = aligned
            .is_multiple_of(isa_facts(oat.isa()).code_alignment)
            .then(|| size_at(oat, start, gap.end, is_first));
        match size.flatten().filter(|&size| size != 0 && start + size <= gap.end) {
            Some(size) => {
                found.push(start..start + size);
                header = (start + size).next_multiple_of(STEP);
            }
            None => {
                is_first &= data[header..header + STEP] == [0; STEP];
                header += STEP;
            }
        }
    }
    found
}

/// The size of the code at `start`, if the compiler could have written the header before it. A thunk's
/// instructions may look like one, but none is before what `is_first` after a method.
fn size_at(oat: &Oat<'_>, start: usize, gap_end: usize, is_first: bool) -> Option<usize> {
    /// Only the runtime sets this bit of a header's last word.
    const DEOPTIMIZE: u32 = 1 << 31;
    /// An edit moves the maps, and the header of unowned code does not follow.
    const DRIFT: usize = 16 << 10;
    let (space, layout) = (&oat.0.space, oat.0.layout());
    let header = space.header_before(OatOffset::new(start))?;
    if header.word(layout.method.header_size() / STEP - 1) & DEOPTIMIZE != 0 {
        return None;
    }
    let is_sound = |frame: Frame| {
        // The return address is among these. Quick has other bits for it than later compilers.
        let saved = oat.isa().core_spill_names(frame.core_spill_mask());
        frame.size().is_multiple_of(STEP as u32)
            && frame.size() < 1 << 20
            && saved.iter().any(|name| matches!(&**name, "lr" | "pc" | "ret" | "r16" | "ra"))
    };
    if let Some(frame) = header.frame(layout) {
        return header.size(layout).filter(|_| is_sound(frame)).map(|size| size as usize);
    }
    let code = oat.code(&Entry::at(start as u32)).ok();
    let is_whole = |code: &Code<'_>| {
        code.frame().is_ok_and(|it| it.is_some_and(is_sound))
            && start + code.bytes().len() <= gap_end
    };
    if let Some(code) = code.filter(is_whole) {
        return Some(code.bytes().len());
    }
    let table = start.checked_sub(header.distances(layout).next()?.1 as usize)?;
    let is_in_maps = (space.maps.start.get().saturating_sub(DRIFT)..space.maps.end.get() + DRIFT)
        .contains(&table);
    (is_first && is_in_maps)
        .then(|| header.size(layout).map_or(gap_end - start, |size| size as usize))
}

/// The methods that code between these two may be from. dex2oat lays code out in the order of the
/// methods, unless a profile starts a new run there.
fn suspects<'c, 's>(
    compiled: &'c Compiled<'s>,
    before: Option<MethodId>,
    after: Option<MethodId>,
) -> Vec<&'c AppMethod<'s>> {
    let is_between = |method: &&AppMethod<'_>| {
        let (is_after, is_before) =
            (before.is_none_or(|id| id < method.id()), after.is_none_or(|id| method.id() < id));
        if before.zip(after).is_some_and(|(before, after)| before > after) {
            is_after || is_before
        } else {
            is_after && is_before
        }
    };
    let all = compiled.with_code.iter().map(|(_, method)| method).chain(&compiled.without_code);
    all.filter(is_between).take(MOST_SUSPECTS + 1).collect()
}

fn note(oat: &Oat<'_>, code: &Range<usize>, suspects: &[&AppMethod<'_>], traces: &mut Traces) {
    let found =
        format!("the code at {} belongs to no method", oat.address_of(OatOffset::new(code.start)));
    match suspects {
        [only] => traces.add(
            TraceKind::UnownedCode,
            only,
            format_args!("{found}, and lies where this one's would"),
        ),
        several if (1..=MOST_SUSPECTS).contains(&several.len()) => {
            let names: Vec<_> = several.iter().map(|method| name_of(method)).collect();
            traces.add_loose(
                TraceKind::UnownedCode,
                None,
                format_args!("{found}; it may be that of {}", names.join(" or ")),
            );
        }
        _ => traces.add_loose(TraceKind::UnownedCode, None, found),
    }
}
