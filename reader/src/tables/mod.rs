//! What the tables of an OAT file say about each DEX, class and method. These are plain values;
//! `oat/parse` finds them in a file.

pub(crate) mod class;
pub(crate) mod ids;
pub(crate) mod record;
mod status;

pub use class::{Class, ClassKind, Entries, Entry};
pub use ids::{ClassId, MethodId};
pub use record::Record;
pub use status::{ClassStatus, StatusKind};
