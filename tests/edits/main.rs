//! Files that a device uses, edits that ART dies of, and edits that reach beyond the one thing named.

mod boot_files;
mod device;
mod donors;
mod firmware;
mod records;
mod replace;
mod rules;
mod support;
