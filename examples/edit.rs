//! Takes away the compiled code of one method, and saves the app with its VDEX and its image:
//! `cargo run --example edit APP.odex METHOD OUT.odex`.

use std::error::Error;

use oattool_firmware::{Firmware, SaveOptions};

fn main() -> Result<(), Box<dyn Error>> {
    let [path, method, out] = &std::env::args().skip(1).collect::<Vec<_>>()[..] else {
        return Err("usage: edit APP.odex METHOD OUT.odex".into());
    };
    // The VDEX, the APK and the image are found where Android puts them.
    let app = Firmware::open(path)?.app(path)?;
    let method = app.view().find_method(method)?.id();

    let mut model = app.edit()?;
    let change = model.clear(method)?;
    println!("{} was at {}", change.subject(), change.before().unwrap_or("no offset"));

    let saved = app.save(model, &SaveOptions::to(out))?;
    for warning in saved.warnings() {
        eprintln!("warning ({:?}): {warning}", warning.kind());
    }
    for path in saved.written() {
        println!("wrote {}", path.display());
    }
    Ok(())
}
