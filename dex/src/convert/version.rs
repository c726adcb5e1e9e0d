//! Choosing the format version, which a CompactDex does not keep.

use super::plan::Plan;
use super::section::Section;
use crate::file::Format;
use crate::{Dex, header, opcode};

/// The feature flag that says that the source was of version 037 or later.
const DEFAULT_METHODS: u32 = 1;
const INVOKE_POLYMORPHIC: u8 = 0xfa;
const CONST_METHOD_HANDLE: u8 = 0xfe;

/// The lowest version that allows what the DEX holds, as that is the one most tools load.
pub(super) fn magic(plan: &Plan<'_>) -> [u8; 8] {
    let dex = &plan.dex;
    match dex.format {
        Format::Standard => return dex.magic(),
        Format::Compact if dex.field(header::FEATURE_FLAGS) & DEFAULT_METHODS == 0 => {
            return *b"dex\n035\0";
        }
        Format::Compact | Format::Container => {}
    }
    let has = |section| !plan.items(section).is_empty();
    let has_handles = has(Section::MethodHandles) || has(Section::CallSiteIds);
    // Most files cannot hold the later opcodes, and are spared a pass over all their code.
    let highest = (has_handles || names_invoke_package(dex)).then(|| {
        let code = plan.code.iter().map(|item| &dex.data[item.instructions()]);
        code.map(highest_opcode).max()
    });
    match highest.flatten().unwrap_or(0) {
        _ if has(Section::HiddenApi) => *b"dex\n039\0",
        CONST_METHOD_HANDLE.. => *b"dex\n039\0",
        INVOKE_POLYMORPHIC.. => *b"dex\n038\0",
        _ if has_handles => *b"dex\n038\0",
        _ => *b"dex\n037\0",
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
