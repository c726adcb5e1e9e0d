//! Whether a method's frame and maps can have come from its bytecode.

use super::bodies::{Compiled, bytecode, constant_of, instructions};
use super::trace::{TraceKind, Traces, name_of};
use crate::app::companions::App;
use crate::app::members::AppMethod;
use crate::base::Result;
use crate::code::Code;
use crate::code::maps::code_info;
use crate::format::layout::CodeInfoForm;
use crate::format::rules::is_intrinsic;
use crate::names::Names;

/// No compiler inlines a method of this many bytes, which is several times each release's limit.
const NEVER_INLINED: usize = 1000;

pub(super) fn search(app: &App<'_>, compiled: &Compiled<'_>, traces: &mut Traces) -> Result<()> {
    let names = app.names()?;
    for group in compiled.groups() {
        let code = &group[0].0;
        let dex_pcs = dex_pcs_of(code)?;
        for (_, method) in group {
            // The compiler writes the code of an intrinsic without looking at its bytecode.
            if method.name().is_some_and(|name| is_intrinsic(name.class(), name.name())) {
                continue;
            }
            if let Some(evidence) = frame_fault(app, &names, code, method)? {
                traces.add(TraceKind::Frame, method, evidence);
            } else if let Some(evidence) = maps_fault(code, &dex_pcs, method)? {
                traces.add(TraceKind::Maps, method, evidence);
            }
        }
        let mut constants =
            group.iter().filter_map(|(_, it)| Some((it, constant_of(bytecode(it)?.bytes())?)));
        if let Some((first, value)) = constants.next()
            && let Some((other, _)) = constants.find(|(_, other)| *other != value)
        {
            let evidence = format_args!(
                "it shares its code with {}, which returns something else",
                name_of(first)
            );
            traces.add(TraceKind::SharedCode, other, evidence);
        }
    }
    Ok(())
}

/// The positions in the bytecode that the maps of `code` name, sorted.
fn dex_pcs_of(code: &Code<'_>) -> Result<Vec<u32>> {
    // Android 6 and 7 give some inlined code the position that it has in the callee.
    let maps = code.maps()?.filter(|_| {
        !matches!(
            code.tables.layout.method.code_info,
            CodeInfoForm::ByteFields | CodeInfoForm::ByteRows
        )
    });
    let mut dex_pcs: Vec<u32> =
        maps.iter().flat_map(|maps| maps.positions()).map(|(_, it)| it.dex_pc()).collect();
    dex_pcs.sort_unstable();
    dex_pcs.dedup();
    Ok(dex_pcs)
}

fn maps_fault(code: &Code<'_>, dex_pcs: &[u32], method: &AppMethod<'_>) -> Result<Option<String>> {
    let Some(bytecode) = bytecode(method) else { return Ok(None) };
    let is_counted = code_info::code_info_fields(code.tables.layout.method.code_info).is_empty();
    if !is_counted && let Some(summary) = code_info::summary(&code.tables)? {
        let (stated, own) = (summary.dex_registers, u32::from(bytecode.registers()));
        if stated != own {
            return Ok(Some(format!(
                "its maps are for {stated} registers, and its bytecode has {own}"
            )));
        }
    }
    let mut starts = instructions(&bytecode).map(|instruction| instruction.pc());
    let astray = dex_pcs.iter().find(|&&pc| starts.find(|&start| start >= pc) != Some(pc));
    Ok(astray.map(|pc| {
        format!("its maps name position {pc:04x}, where no instruction of its bytecode starts")
    }))
}

fn frame_fault(
    app: &App<'_>,
    names: &Names<'_>,
    code: &Code<'_>,
    method: &AppMethod<'_>,
) -> Result<Option<String>> {
    let (Some(frame), Some(bytecode)) = (code.frame()?, bytecode(method)) else { return Ok(None) };
    if frame.size() != 0 {
        return Ok(None);
    }
    // The optimizing compiler counts the return address as saved even where there is no frame.
    if frame.core_spill_mask() == 0 && code.tables.layout.method.code_info >= CodeInfoForm::ByteRows
    {
        return Ok(Some(
            "its frame lacks the return address, which the compiler always notes".to_owned(),
        ));
    }
    let Some(dex) = app.dex(method.id().class().dex() as usize)? else { return Ok(None) };
    // What follows a branch may be dead, and so have no code.
    for instruction in instructions(&bytecode) {
        match *instruction.bytes() {
            [0x27, ..] => {
                return Ok(Some("it has no frame, although its bytecode throws".to_owned()));
            }
            [0x0e..=0x11 | 0x73 | 0x28..=0x2c | 0x32..=0x3d, ..] => break,
            [0x70 | 0x71 | 0x76 | 0x77, _, low, high, ..] => {
                let callee = dex.method_name(u16::from_le_bytes([low, high]).into())?;
                let definition = names.definition(&callee);
                let size =
                    definition.and_then(|it| it.code().ok()?).map_or(0, |it| it.bytes().len());
                if size > NEVER_INLINED {
                    return Ok(Some(format!(
                        "it has no frame, although it calls {callee}, which is too large to inline"
                    )));
                }
            }
            _ => {}
        }
    }
    Ok(None)
}
