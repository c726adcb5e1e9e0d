//! Getting the original's very bytes back, and the verdicts when that cannot be done.

mod compare;
mod compilers;
mod files;
mod loose;
mod structure;
mod verdicts;
