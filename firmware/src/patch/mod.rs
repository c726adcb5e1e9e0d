//! Edits by name: of one OAT file, of a VDEX alone, or of whichever files of a firmware have the names.
//!
//! For more than a list of edits can say, change the model of [`OwnedApp::edit`](crate::OwnedApp::edit).

// Each module uses only those above it.
mod edit;
mod options;
mod patched;

mod edit_file;
mod step;

mod cost;
mod matching;

mod of_oat;
mod of_vdex;

mod of_one;

mod of_all;

#[doc(no_inline)]
pub use oattool_writer::ChecksumPolicy;

pub use self::edit::{Content, Edit};
pub use self::edit_file::Edits;
pub use self::of_all::PatchedFiles;
pub use self::options::Options;
pub use self::patched::{Change, Patched};
