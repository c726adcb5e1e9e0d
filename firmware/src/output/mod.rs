//! Output that appears whole or not at all. Nothing else in the libraries writes a file.

// Each module uses only those above it.
mod folders;
mod temporary;

mod names;
mod staged;

mod commit;

pub(crate) use commit::{back_up, commit_all};
pub(crate) use folders::{NewFolders, make_folder};
pub(crate) use names::{FORBIDDEN, is_device, place_for_device, portable, refuse_twins};
pub(crate) use staged::{Existing, Staged, check_target, refuse_input, stage, stage_apart_from};
pub use temporary::abandon_writes;
pub(crate) use temporary::{Temporary, is_temporary_name};
