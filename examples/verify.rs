//! Verifies a firmware, and prints each result as it comes: `cargo run --example verify FIRMWARE`.

use std::error::Error;
use std::ops::ControlFlow;

use oattool_firmware::verify::{Options, Verification};
use oattool_firmware::{Entry, Firmware, Progress};

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: verify FIRMWARE")?;
    let report = Firmware::open(path)?.verify(&Options::new(), |progress| {
        match progress {
            Progress::Entry(entry) => print(entry),
            Progress::Warning(warning) => eprintln!("warning: {warning}"),
            _ => {}
        }
        ControlFlow::Continue(())
    })?;
    let is_ok = |entry: &Entry<Verification>| entry.result().is_ok_and(Verification::is_ok);
    if report.entries().iter().all(is_ok) { Ok(()) } else { Err("some files have failed".into()) }
}

fn print(entry: &Entry<Verification>) {
    let path = entry.path().display();
    match entry.result() {
        Ok(verification) => {
            for check in verification.checks() {
                println!("{path} {} {:?}", check.kind().name(), check.status());
            }
        }
        Err(error) => eprintln!("{path}: {error}"),
    }
}
