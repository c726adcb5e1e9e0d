//! What is known of one frame of a log.

use std::borrow::Cow;
use std::fmt::Write;
use std::path::Path;

use oattool_reader::crash::Doubt;
use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use super::symbol::Symbol;

/// A frame of a log, found in a file of the firmware.
#[derive(Clone, Debug)]
pub struct Frame<'f> {
    pub(super) path: Cow<'f, Path>,
    pub(super) doubts: Vec<Doubt>,
    pub(super) symbol: Symbol<'f>,
}

impl<'f> Frame<'f> {
    /// The file that it lies in.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Why the answer may be wrong.
    pub fn doubts(&self) -> &[Doubt] {
        &self.doubts
    }

    /// Whether the log says something of it that does not fit the file.
    pub fn is_contradicted(&self) -> bool {
        self.doubts.iter().any(|doubt| !matches!(doubt, Doubt::WhichDex | Doubt::Installation))
    }

    /// What lies there.
    pub fn symbol(&self) -> &Symbol<'f> {
        &self.symbol
    }

    /// The same without borrowing.
    pub fn into_owned(self) -> Frame<'static> {
        let path = Cow::Owned(self.path.into_owned());
        Frame { path, doubts: self.doubts, symbol: self.symbol.into_owned() }
    }

    /// Adds its doubts and its symbol to `text`, on one line and [escaped](crate::escape).
    pub fn describe(&self, text: &mut String) {
        for doubt in &self.doubts {
            let _ = write!(text, "{doubt}: ");
        }
        self.symbol.describe(" or ", text);
    }
}

impl Serialize for Frame<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let doubts: Vec<_> = self.doubts.iter().map(|doubt| doubt.name()).collect();
        let mut fields = serializer.serialize_struct("Frame", 4)?;
        fields.serialize_field("path", &self.path.to_string_lossy())?;
        fields.serialize_field("is_other_build", &self.doubts.contains(&Doubt::BuildId))?;
        fields.serialize_field("doubts", &doubts)?;
        fields.serialize_field("symbol", &self.symbol)?;
        fields.end()
    }
}
