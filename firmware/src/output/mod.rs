//! Output that appears whole or not at all. Nothing else in the libraries writes a file.

// Each module uses only those above it.
mod temporary;

mod staged;

pub(crate) use staged::{
    Existing, Staged, check_target, commit_all, make_folder, refuse_input, stage,
};
pub use temporary::abandon_writes;
pub(crate) use temporary::{Temporary, is_temporary_name};
