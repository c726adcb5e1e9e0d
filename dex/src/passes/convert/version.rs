//! Choosing the format version, which a CompactDex does not keep.

use super::plan::Plan;
use crate::base::{header, opcode};
use crate::items::file::{Dex, Format};
use crate::items::marker::Marker;
use crate::items::section::Section;

/// The feature flag that says that the source was of version 037 or later.
const DEFAULT_METHODS: u32 = 1;
const INVOKE_POLYMORPHIC: u8 = 0xfa;
const CONST_METHOD_HANDLE: u8 = 0xfe;

/// The version of the original, if the stored file settles it.
pub(crate) fn known(dex: &Dex<'_>) -> Option<u8> {
    match dex.format {
        Format::Standard => Some(dex.version()),
        Format::Compact if dex.field(header::FEATURE_FLAGS) & DEFAULT_METHODS == 0 => Some(35),
        Format::Compact | Format::Container => None,
    }
}

/// The version that the compiler's marker implies. Without one, the lowest that allows what the
/// DEX holds, as that is the one most tools load.
pub(crate) fn likeliest(plan: &Plan<'_>) -> u8 {
    if let Some(version) = known(&plan.dex) {
        return version;
    }
    match Marker::find(&plan.dex).map_or(0, Marker::dex_version) {
        39 => 39,
        implied => implied.max(lowest_possible(plan)),
    }
}

fn lowest_possible(plan: &Plan<'_>) -> u8 {
    let has = |section| !plan.items(section).is_empty();
    let has_handles = has(Section::MethodHandles) || has(Section::CallSiteIds);
    let mut highest = 0;
    // Most files cannot hold the later opcodes, and are spared a pass over all their code.
    if has_handles || names_invoke_package(&plan.dex) {
        for method in &plan.methods {
            highest = highest.max(highest_opcode(&plan.dex.data[method.code.instructions()]));
        }
    }
    if has(Section::HiddenApi) || highest >= CONST_METHOD_HANDLE {
        39
    } else if has_handles || highest >= INVOKE_POLYMORPHIC {
        38
    } else {
        37
    }
}

fn names_invoke_package(dex: &Dex<'_>) -> bool {
    let mut types = (0..dex.type_id_count()).map_while(|id| dex.type_descriptor(id).ok());
    types.any(|name| name.starts_with(b"Ljava/lang/invoke/"))
}

fn highest_opcode(mut code: &[u8]) -> u8 {
    let mut highest = 0;
    while let Some(size) = opcode::size_of_first(code) {
        highest = highest.max(code[0]);
        code = &code[size..];
    }
    highest
}
