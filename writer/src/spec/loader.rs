//! What every step of loading needs: the spec, the files that it names, and the version's limits.

use oattool_reader::internal::word;
use toml::Spanned;

use super::schema::{Mappings, Path};
use super::source::Source;
use crate::blueprint::{Blob, Blueprint, BssMappings, VendorTables};
use crate::error::{Error, ErrorKind, Result, bail};

pub(super) const VENDOR_TABLES: [(&str, VendorTables); 2] =
    [("together", VendorTables::Together), ("each-before-its-dex", VendorTables::EachBeforeItsDex)];
/// What `before` says for bytes that end .rodata.
pub(super) const BEFORE_TEXT: &str = "text";

/// A spec, with the way to the files that it names.
pub(super) struct Loader<'s, 'a> {
    pub(super) spec: &'s Source,
    pub(super) read: &'s dyn Fn(&str) -> std::result::Result<&'a [u8], String>,
}

/// Fails if the blueprint's version lacks what a field is about.
pub(super) fn require(blueprint: &Blueprint<'_>, has_it: bool, what: &str) -> Result<()> {
    if !has_it {
        bail!(InvalidInput, "OAT {:03} has no {what}", blueprint.version);
    }
    Ok(())
}

impl<'a> Loader<'_, 'a> {
    pub(super) fn read(&self, path: &str) -> Result<&'a [u8]> {
        (self.read)(path).map_err(|problem| {
            Error::new(ErrorKind::MissingCompanion, format_args!("{path}: {problem}"))
        })
    }

    pub(super) fn blob(&self, path: &Path) -> Result<&'a [u8]> {
        self.spec.at(path, |path| self.read(path))
    }

    pub(super) fn optional_blob(&self, path: &Option<Path>) -> Result<Option<Blob<'a>>> {
        path.as_ref().map(|path| self.blob(path).map(Blob::from)).transpose()
    }

    /// The value of a field that only some versions have.
    pub(super) fn only_if<T: Copy>(
        &self,
        blueprint: &Blueprint<'_>,
        has_it: bool,
        field: &Option<Spanned<T>>,
        what: &str,
    ) -> Result<Option<T>> {
        field
            .as_ref()
            .map(|field| {
                self.spec.at(field, |&value| require(blueprint, has_it, what).map(|()| value))
            })
            .transpose()
    }

    pub(super) fn bss_mappings(
        &self,
        blueprint: &Blueprint<'_>,
        paths: &Mappings,
    ) -> Result<BssMappings<'a>> {
        let kinds = blueprint.layout.bss_kinds();
        let mut mappings = vec![None; kinds.len()];
        for (kind, path) in paths {
            self.spec.at(path, |path| {
                let (index, bytes) =
                    (kinds.iter().position(|known| known == kind), self.read(path)?);
                require(blueprint, index.is_some(), &format!("bss mapping called `{kind}`"))?;
                if word(bytes, 0).is_none_or(|count| 4 + 8 * u64::from(count) != bytes.len() as u64)
                {
                    bail!(
                        InvalidInput,
                        "{path} is no bss mapping: a count, and that many entries of 8 bytes"
                    );
                }
                mappings[index.unwrap_or_default()] = Some(bytes.into());
                Ok(())
            })?;
        }
        Ok(mappings)
    }
}
