//! Keeping an `.art` image true when its OAT file is edited.
//!
//! An image holds the checksum and addresses of its OAT file, and the entry point of each method of its
//! classes. [`update`] gives the image that goes with the edited file:
//!
//! ```
//! use oattool_reader::image::Image;
//! use oattool_reader::{App, Oat};
//! use oattool_writer::{Checks, Model};
//! # let read = |name| std::fs::read(format!("../fixtures/{name}"));
//!
//! let (odex, vdex) = (read("demo-183.odex")?, read("demo-183.vdex")?);
//! let art = read("image/demo-183.art")?;
//! let app = App::parse(&odex)?.with_vdex(&vdex)?.with_image(&art)?;
//!
//! let mut model = Model::from_app(&app, Checks::Enforce)?;
//! model.clear(app.find_method("Demo.seven")?.id())?;
//! let output = model.emit()?;
//! let update = oattool_writer::image::update(&app, &output, None);
//!
//! let new_image = update.image().expect("it can follow this edit");
//! Image::parse(new_image)?.check(&Oat::parse(&output.oat().to_vec())?)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// The layers, lowest first.
mod pack;

mod relink;

mod room;

mod update;

pub use room::make_room;
pub use update::{Update, update};
