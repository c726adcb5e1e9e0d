//! [`Edit`], and the other arguments that may be a path or bytes.

use std::path::PathBuf;

use oattool_firmware::patch::{self, Content};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBool;

/// A file by its contents, or by its path.
#[derive(FromPyObject)]
pub(crate) enum Source {
    #[pyo3(annotation = "bytes")]
    Bytes(PyBackedBytes),
    #[pyo3(annotation = "str | os.PathLike")]
    Path(PathBuf),
}

impl From<Source> for Content {
    fn from(source: Source) -> Self {
        match source {
            Source::Bytes(bytes) => Self::Bytes(bytes.to_vec()),
            Source::Path(path) => Self::File(path),
        }
    }
}

/// One edit, for `App.patch` or `Firmware.patch`. A method or a class is named in any spelling that the
/// command takes.
#[pyclass(frozen, eq, module = "oattool")]
#[derive(PartialEq)]
pub(crate) struct Edit(pub(crate) patch::Edit);

#[pymethods]
impl Edit {
    /// Makes a method return a constant, however ART runs it: a bool, a number, None for null, or "void".
    #[staticmethod]
    fn returns(method: String, value: &Bound<'_, PyAny>) -> PyResult<Self> {
        let value = match value {
            _ if value.is_none() => "null".to_owned(),
            _ if value.is_instance_of::<PyBool>() => value.is_truthy()?.to_string(),
            _ => value.str()?.to_string(),
        };
        Ok(Self(patch::Edit::Return(method, value)))
    }

    /// Takes away a method's compiled code, so that it is interpreted.
    #[staticmethod]
    fn clear(method: String) -> Self {
        Self(patch::Edit::Clear(method))
    }

    /// Makes a method run the compiled code of another.
    #[staticmethod]
    fn redirect(method: String, to: String) -> Self {
        Self(patch::Edit::Redirect(method, to))
    }

    /// Gives a method this machine code.
    #[staticmethod]
    fn code(method: String, code: Source) -> Self {
        Self(patch::Edit::Code(method, code.into()))
    }

    /// Makes a method run the code at this OAT offset.
    #[staticmethod]
    fn code_offset(method: String, offset: u32) -> Self {
        Self(patch::Edit::CodeOffset(method, offset))
    }

    /// Sets the status of a class, such as "verified".
    #[staticmethod]
    fn class_status(name: String, status: String) -> Self {
        Self(patch::Edit::ClassStatus(name, status))
    }

    /// Adds a key, or changes its value.
    #[staticmethod]
    fn set_key(key: String, value: String) -> Self {
        Self(patch::Edit::SetKey(key, value))
    }

    /// Removes a key.
    #[staticmethod]
    fn remove_key(key: String) -> Self {
        Self(patch::Edit::RemoveKey(key))
    }

    /// Copies the DEX files into the VDEX, if they are only in the APK.
    #[staticmethod]
    fn store_dex() -> Self {
        Self(patch::Edit::StoreDex)
    }

    /// Replaces a DEX. Its compiled code and verification results are dropped.
    #[staticmethod]
    fn replace_dex(index: usize, dex: Source) -> Self {
        Self(patch::Edit::ReplaceDex(index, dex.into()))
    }

    /// Sets the location of a DEX. The others of its APK follow.
    #[staticmethod]
    fn dex_location(index: usize, location: String) -> Self {
        Self(patch::Edit::DexLocation(index, location))
    }

    /// Sets the location checksum of a DEX, also in the VDEX.
    #[staticmethod]
    fn dex_checksum(index: usize, checksum: u32) -> Self {
        Self(patch::Edit::DexChecksum(index, checksum))
    }

    /// Takes every DEX's checksum and SHA-1 from this APK or JAR.
    #[staticmethod]
    fn match_apk(apk: Source) -> Self {
        Self(patch::Edit::MatchApk(apk.into()))
    }

    /// Takes the boot checksums and keys from this boot file, image or firmware.
    #[staticmethod]
    fn match_boot(path: PathBuf) -> Self {
        Self(patch::Edit::MatchBoot(path))
    }

    /// Takes the checksums in the key "classpath" from the libraries of the file's firmware.
    #[staticmethod]
    fn match_libraries() -> Self {
        Self(patch::Edit::MatchLibraries)
    }

    fn __repr__(&self) -> String {
        const LONGEST: usize = 200;
        let text = format!("{:?}", self.0);
        let rest = if text.len() > LONGEST { "..." } else { "" };
        format!("<Edit {}{rest}>", &text[..text.floor_char_boundary(LONGEST)])
    }
}
