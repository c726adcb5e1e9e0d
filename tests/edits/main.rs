//! Files that a device uses, edits that ART dies of, and edits that reach beyond the one thing named.

mod boot_files;
mod device;
mod donors;
mod firmware;
#[allow(dead_code, reason = "shared with the other tests")]
#[path = "../common/firmware.rs"]
mod real;
mod records;
mod replace;
mod rules;
#[allow(dead_code, reason = "shared with the other tests")]
#[path = "../common/scratch.rs"]
mod scratch;
mod support;
#[allow(dead_code, reason = "shared with the other tests")]
#[path = "../common/synthetic.rs"]
mod synthetic;
