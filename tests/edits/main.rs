//! Files that a device uses, edits that ART dies of, and edits that reach beyond the one thing named.

mod boot_files;
mod device;
mod donors;
mod edit_files;
mod firmware;
#[cfg(unix)]
mod nothing_lost;
mod records;
mod replace;
mod returns;
mod rules;
mod stock;
mod stock_firmware;
mod support;
mod verdicts;
