//! What every job says: results, warnings, errors, and the advice that goes with them.

// Each module uses only those above it.
mod advice;
mod text;

mod error;
mod warning;

mod entries;

pub use advice::Advice;
pub(crate) use entries::Failure;
pub use entries::{Entry, Progress, Report, unwatched};
pub(crate) use error::{Context, bail};
pub use error::{Error, Result};
pub use text::escape;
pub(crate) use text::{first_few, lossy, path_as_text, paths_as_text, quality_name};
pub use warning::Warning;
