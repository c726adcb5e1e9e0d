//! The boot image that an app was compiled against, and whether ART would take the two together.
//!
//! The *boot image* is the compiled boot class path: `boot.art` and `boot.oat`, and from Android 7 a
//! `boot-NAME` pair for each further JAR. Compiled code depends on every detail of it, so each app's
//! file states the image's checksums, and ART ignores a file that states others.
//!
//! A [`Device`] is what a file must state. Take it from a file that the device uses, or from a
//! [`BootImage`]; `Builder::for_device` in `oattool-writer` then makes a file that states the same.
//!
//! ```
//! use oattool_reader::app::Verdict;
//! use oattool_reader::boot::BootImage;
//! use oattool_reader::{Isa, Oat};
//!
//! let mut boot = BootImage::new();
//! boot.add("boot.oat", &std::fs::read("../fixtures/edits/boot.oat")?)?;
//! let device = boot.device()?;
//! assert_eq!((device.version(), device.isa()), (45, Isa::Arm));
//!
//! // This file was built for no device.
//! let odex = std::fs::read("../fixtures/demo-045.odex")?;
//! assert!(matches!(boot.check(&Oat::parse(&odex)?, |_jar| None), Verdict::Failed(_)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// The layers, lowest first.
mod device;
mod libraries;

mod files;

mod by_fields;

mod by_keys;

mod jars;

mod boot_image;

pub use boot_image::BootImage;
pub use device::Device;
pub use jars::ChangedJar;
pub use libraries::Library;
