//! The compiled methods that an edit of another would not reach.

use oattool_dex::Dex;
use oattool_dex::internal::{CallSearch, Callee, Callers};

use crate::base::Result;
use crate::format::layout::Layout;
use crate::format::rules::Inlining;
use crate::tables::{ClassId, MethodId};

/// The key with dex2oat's arguments.
pub const COMMAND_LINE_KEY: &str = "dex2oat-cmdline";

/// The one analysis of which compiled methods may have inlined `callee`, call its code directly, or
/// count on its throwing. `key` gives the keys of their OAT file.
pub fn possible_inliners<'k>(
    (layout, is_boot): (&Layout, bool),
    key: impl Fn(&str) -> Option<&'k [u8]>,
    dex_files: Vec<Dex<'_>>,
    callee: Callee,
    is_compiled: impl Fn(MethodId) -> bool,
) -> Result<Callers> {
    let inlined_units = match layout.rules.inlining {
        Inlining::None if !is_boot => return Ok(Callers::default()),
        Inlining::None | Inlining::Leaves => None,
        Inlining::UpTo(units) => {
            Some(key(COMMAND_LINE_KEY).and_then(stated_limit).unwrap_or(0).max(units))
        }
    };
    let is_asked_for =
        |(dex, class, position)| is_compiled(ClassId::new(dex, class).method(position));
    Ok(CallSearch::new(dex_files)?.callers(callee, inlined_units, is_asked_for)?)
}

fn stated_limit(arguments: &[u8]) -> Option<u32> {
    let arguments = String::from_utf8_lossy(arguments);
    arguments
        .split(' ')
        .filter_map(|it| it.split_once("inline-max-code-units=")?.1.parse().ok())
        .max()
}
