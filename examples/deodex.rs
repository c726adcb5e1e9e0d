//! Deodexes a firmware into a folder: `cargo run --example deodex FIRMWARE OUT`.

use std::error::Error;
use std::path::Path;

use oattool_firmware::deodex::{Fate, Options};
use oattool_firmware::{Firmware, unwatched};

fn main() -> Result<(), Box<dyn Error>> {
    let [firmware, out] = &std::env::args_os().skip(1).collect::<Vec<_>>()[..] else {
        return Err("usage: deodex FIRMWARE OUT".into());
    };
    let report = Firmware::open(firmware)?.deodex(&Options::to(Path::new(out)), unwatched)?;

    let mut has_failed = false;
    for entry in report.entries() {
        let path = entry.path().display();
        match entry.result() {
            Ok(Fate::Deodexed(written)) => println!("{path}: wrote {}", written.output().display()),
            Ok(Fate::Skipped { reason, .. }) => println!("{path}: skipped, as {reason}"),
            Ok(_) => {}
            Err(error) => {
                eprintln!("{path}: {error}");
                has_failed = true;
            }
        }
    }
    report.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
    if has_failed { Err("some archives are still stripped".into()) } else { Ok(()) }
}
