//! What the tests of this folder share.

use test_support::scratch::{Scratch, apk};

pub(crate) const LIBRARY: &[u8] = include_bytes!("../../fixtures/search/library.dex");
pub(crate) const OLD: &[u8] = include_bytes!("../../fixtures/search/old.dex");
pub(crate) const NEW: &[u8] = include_bytes!("../../fixtures/search/new.dex");
pub(crate) const APEX: &[u8] = include_bytes!("../../fixtures/apex/demo.capex");

/// Writes a firmware with a library in its JAR, an app in its OAT file, and an APEX package.
pub(crate) fn write_firmware(scratch: &Scratch, folder: &str, app: &[u8]) {
    scratch.write(&format!("{folder}/system/framework/lib.jar"), apk(&[LIBRARY]));
    scratch.write(&format!("{folder}/system/apex/demo.capex"), APEX);
    let odex = format!("{folder}/system/app/Door/oat/arm/Door.odex");
    scratch.compile(131, &odex, &[(app, "/system/app/Door/Door.apk")]);
}

/// A scratch folder with that firmware as `rom`.
pub(crate) fn firmware() -> Scratch {
    let scratch = Scratch::with(&[]);
    write_firmware(&scratch, "rom", OLD);
    scratch
}

/// The field `name` of each line that oattool prints as JSON for the words of `line`.
#[track_caller]
pub(crate) fn names(scratch: &Scratch, line: &str) -> Vec<String> {
    let lines = scratch.ok(&format!("{line} --json")).lines();
    lines.iter().map(|line| line["name"].as_str().unwrap().to_owned()).collect()
}
