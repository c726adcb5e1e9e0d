//! APEX packages, in which Android 10 and later keep ART's own JARs and other updatable parts.
//!
//! An `.apex` is a ZIP file around a file system image. A `.capex` is another ZIP file around that.

use oattool_rom::internal::Package;

use crate::base::{Error, Result};

/// The files in an APEX package that is in memory. `oattool-rom` reads one where it lies.
#[derive(Clone, Debug)]
pub struct Apex(Package);

impl Apex {
    /// Opens an `.apex`, a `.capex`, or the `apex_payload.img` out of one.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        Package::parse(bytes.to_vec()).map(Self).map_err(Error::of_container)
    }

    /// The file at `path` within the package, such as `/javalib/core-oj.jar`.
    pub fn read(&self, path: &str) -> Result<Vec<u8>> {
        Ok(self.0.read(path).map_err(Error::of_container)?.to_vec())
    }
}
