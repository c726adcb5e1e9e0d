//! What in a file dex2oat would not have written.
//!
//! Nothing is compiled here, so machine code is never compared with bytecode. Each search is for two
//! parts of the file that the compiler makes agree, and that an edit is likely to leave apart.

// Each module uses only those above it.
mod trace;

mod bodies;

mod arguments;
mod fit;
mod stored_names;
mod unowned;

use self::bodies::Compiled;
use self::trace::Traces;
pub use self::trace::{Trace, TraceKind};
use super::companions::App;
use crate::base::Result;

/// # Whether it is as the compiler left it
impl App<'_> {
    /// Each sign that the file was edited after dex2oat. That there is none is no proof: bytes that
    /// were changed within a method's code leave none. A DEX that is not at hand leaves fewer.
    pub fn traces_of_edits(&self) -> Result<Vec<Trace>> {
        let (compiled, mut traces) = (Compiled::of(self)?, Traces::default());
        arguments::search(self, &compiled, &mut traces);
        stored_names::search(self, &compiled, &mut traces);
        fit::search(self, &compiled, &mut traces)?;
        unowned::search(self, &compiled, &mut traces);
        Ok(traces.0)
    }
}
