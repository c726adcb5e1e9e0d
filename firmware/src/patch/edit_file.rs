//! Edits that are kept in a file, to be applied again to the next build.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use oattool_reader::internal::{decoded, pasting_damage};
use oattool_reader::{ErrorKind, Isa};
use serde::Deserialize;

use super::edit::{Content, Edit};
use crate::firmware::Firmware;
use crate::report::{Context, Error, Result, bail};

/// The newest format. Every earlier one stays readable.
const FORMAT: u32 = 1;

/// Edits of classes and methods by name, for whichever files of a firmware have those.
#[derive(Clone, Debug, Default)]
pub struct Edits(pub(super) Vec<Wish>);

/// One edit, and where it may apply.
#[derive(Clone, Debug)]
pub(super) struct Wish {
    pub(super) edit: Edit,
    /// Takes the place of the edit's content: the machine code for each instruction set.
    code: BTreeMap<String, PathBuf>,
    /// The APKs and JARs that it is for; none for the only one that has its class.
    pub(super) archives: Vec<String>,
}

#[derive(Deserialize)]
struct Versioned {
    format: u32,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "format")]
    _format: u32,
    #[serde(default)]
    edit: Vec<Table>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    method: Option<String>,
    r#return: Option<toml::Value>,
    #[serde(default)]
    clear: bool,
    redirect: Option<String>,
    code: Option<BTreeMap<String, PathBuf>>,
    class: Option<String>,
    status: Option<String>,
    r#in: Option<OneOrMany>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a name or a list of names")]
enum OneOrMany {
    One(String),
    Many(Vec<String>),
}

impl Edits {
    /// Reads the text of an edit file. The files that it names are relative to `folder`.
    pub fn parse(text: &str, folder: impl AsRef<Path>) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}');
        let invalid = |error: toml::de::Error| {
            Error::new(ErrorKind::InvalidInput, error.to_string().trim_end())
        };
        let Versioned { format } = toml::from_str(text)
            .map_err(|error| pasting_damage(text).into_iter().fold(invalid(error), Error::and))?;
        if format != FORMAT {
            bail!(UnknownVersion, "it has format {format}, and this release reads format {FORMAT}");
        }
        let mut wishes = Vec::new();
        for (table, number) in
            toml::from_str::<File>(text).map_err(invalid)?.edit.into_iter().zip(1..)
        {
            wishes.push(
                table
                    .into_wish(folder.as_ref())
                    .map_err(|error| error.within(format_args!("edit {number}")))?,
            );
        }
        if wishes.is_empty() {
            bail!(InvalidInput, "it has no [[edit]]");
        }
        Ok(Self(wishes))
    }
}

impl Extend<Edit> for Edits {
    fn extend<I: IntoIterator<Item = Edit>>(&mut self, edits: I) {
        let wish = |edit| Wish { edit, code: BTreeMap::new(), archives: Vec::new() };
        self.0.extend(edits.into_iter().map(wish));
    }
}

impl FromIterator<Edit> for Edits {
    fn from_iter<I: IntoIterator<Item = Edit>>(edits: I) -> Self {
        let mut all = Self::default();
        all.extend(edits);
        all
    }
}

/// # Edit files
impl Firmware {
    /// Reads the edit file at `path`.
    pub fn edits(&self, path: impl AsRef<Path>) -> Result<Edits> {
        let path = path.as_ref();
        let bytes = self.files().read(path).about(path)?;
        let text = decoded(&bytes[..]).and_then(std::io::read_to_string);
        let text =
            text.map_err(|_| Error::new(ErrorKind::InvalidInput, "it is no text")).about(path)?;
        Edits::parse(&text, path.parent().unwrap_or(path)).about(path)
    }
}

impl Table {
    fn into_wish(self, folder: &Path) -> Result<Wish> {
        let Self { method, r#return, clear, redirect, code, class, status, r#in } = self;
        let edit = match (method, r#return, clear, redirect, &code, class, status) {
            (Some(method), Some(value), false, None, None, None, None) => match value {
                toml::Value::String(text) => Edit::Return(method, text),
                other => Edit::Return(method, other.to_string()),
            },
            (Some(method), None, true, None, None, None, None) => Edit::Clear(method),
            (Some(method), None, false, Some(donor), None, None, None) => {
                Edit::Redirect(method, donor)
            }
            (Some(method), None, false, None, Some(code), None, None) if !code.is_empty() => {
                Edit::Code(method, Content::Bytes(Vec::new()))
            }
            (None, None, false, None, None, Some(class), Some(status)) => {
                Edit::ClassStatus(class, status)
            }
            _ => bail!(
                InvalidInput,
                "it needs `method` and one of `return`, `clear`, `redirect` and `code`, or else `class` and `status`"
            ),
        };
        let code = code.into_iter().flatten().map(|(isa, path)| (isa, folder.join(path))).collect();
        let archives = match r#in {
            Some(OneOrMany::One(name)) => vec![name],
            Some(OneOrMany::Many(names)) => names,
            None => Vec::new(),
        };
        Ok(Wish { edit, code, archives })
    }
}

impl Wish {
    /// Whether it is the same for every file.
    pub(super) fn is_plain(&self) -> bool {
        self.code.is_empty() && self.archives.is_empty()
    }

    /// The edit for a file of this instruction set.
    pub(super) fn edit_for(&self, isa: Isa) -> Result<Edit> {
        match (&self.edit, self.code.get(isa.name())) {
            (Edit::Code(method, _), Some(path)) => {
                Ok(Edit::Code(method.clone(), Content::File(path.clone())))
            }
            (Edit::Code(method, _), None) if !self.code.is_empty() => {
                bail!(NotFound, "the edit of {method} has no code for {isa}")
            }
            (edit, _) => Ok(edit.clone()),
        }
    }

    /// Whether it is meant for the archive at `location` on the device.
    pub(super) fn is_for(&self, location: &str) -> bool {
        let names_it = |name: &String| name == "*" || Path::new(location).ends_with(name);
        self.archives.is_empty() || self.archives.iter().any(names_it)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(edit: &str) -> Result<Wish> {
        Ok(Edits::parse(&format!("format = 1\n[[edit]]\n{edit}"), "")?.0.remove(0))
    }

    #[test]
    fn a_value_may_have_a_type_of_toml() {
        for (written, value) in
            [("true", "true"), ("-0.5", "-0.5"), ("0x10", "16"), ("'null'", "null")]
        {
            let wish = parse(&format!("method = 'A.b'\nreturn = {written}")).unwrap();
            assert_eq!(wish.edit, Edit::Return("A.b".into(), value.into()));
        }
    }

    #[test]
    fn an_edit_does_one_thing() {
        for edit in [
            "method = 'A.b'",
            "method = 'A.b'\nclear = true\nreturn = 1",
            "metod = 'A.b'\nclear = true",
        ] {
            assert_eq!(parse(edit).unwrap_err().kind(), ErrorKind::InvalidInput, "{edit}");
        }
        assert_eq!(
            Edits::parse("format = 2\nnew = 1", "").unwrap_err().kind(),
            ErrorKind::UnknownVersion
        );
    }

    #[test]
    fn an_archive_is_named_by_whole_parts_of_its_path() {
        let wish = parse("method = 'A.b'\nclear = true\nin = 'services.jar'").unwrap();
        assert!(wish.is_for("/system/framework/services.jar"));
        assert!(!wish.is_for("/system/framework/oem-services.jar"));
    }
}
