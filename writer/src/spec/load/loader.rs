//! What every step of loading needs: the spec, the files that it names, and the version's limits.

use oattool_reader::internal::word;
use toml::Spanned;

use crate::blueprint::{Blob, Blueprint, BssMappings};
use crate::error::{Error, ErrorKind, Result, bail};
use crate::spec::schema::{Mappings, Path};
use crate::spec::source::SpecText;

/// A spec, with the way to the files that it names.
pub(in crate::spec) struct Loader<'s, 'a> {
    pub(in crate::spec) spec: &'s SpecText,
    pub(in crate::spec) read: &'s dyn Fn(&str) -> std::result::Result<&'a [u8], String>,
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
        let Some(field) = field else { return Ok(None) };
        self.spec.at(field, |_| require(blueprint, has_it, what))?;
        Ok(Some(*field.get_ref()))
    }

    /// The mappings in the files that `paths` names by their kind.
    pub(super) fn bss_mappings(
        &self,
        blueprint: &Blueprint<'_>,
        paths: &Mappings,
    ) -> Result<BssMappings<'a>> {
        let kinds = blueprint.layout.bss_kinds();
        let mut mappings = vec![None; kinds.len()];
        for (kind, path) in paths {
            let index = kinds.iter().position(|known| known == kind);
            let mapping = self.spec.at(path, |path| {
                require(blueprint, index.is_some(), &format!("bss mapping called `{kind}`"))?;
                self.bss_mapping(path)
            })?;
            mappings[index.unwrap_or_default()] = Some(mapping.into());
        }
        Ok(mappings)
    }

    fn bss_mapping(&self, path: &str) -> Result<&'a [u8]> {
        let bytes = self.read(path)?;
        let stated_size = word(bytes, 0).map(|count| 4 + 8 * u64::from(count));
        if stated_size != Some(bytes.len() as u64) {
            bail!(
                InvalidInput,
                "{path} is no bss mapping: a count, and that many entries of 8 bytes"
            );
        }
        Ok(bytes)
    }
}
