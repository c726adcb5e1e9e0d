//! One result of a search.

use oattool_reader::MethodId;
use serde::Serialize;

use crate::dex_files::DexFiles;
use crate::report::Result;

/// A class, a field or a method that a search has found.
#[derive(Clone, Debug, Serialize)]
pub struct Hit {
    pub(super) id: String,
    pub(super) name: String,
    pub(super) is_compiled: bool,
    pub(super) uses: Option<String>,
    pub(super) certainty: Option<Certainty>,
}

/// How sure it is that a method holds a copy of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Certainty {
    /// Its stack maps say so.
    Recorded,
    /// Its bytecode leads to a call, by the analysis that an edit uses.
    Possible,
}

impl Hit {
    pub(super) fn of_method(holder: &DexFiles, id: MethodId) -> Result<Self> {
        let class = holder.stored(id.class().dex() as usize)?.class(id.class().class())?;
        let name =
            class.methods().nth(id.position() as usize).map(|method| method?.name()).transpose()?;
        let is_compiled = holder.app().is_some_and(|app| {
            app.view().method(id).is_ok_and(|it| matches!(it.code(), Ok(Some(_))))
        });
        Ok(Self {
            id: id.to_string(),
            name: name.map(|it| it.to_string()).unwrap_or_default(),
            is_compiled,
            uses: None,
            certainty: None,
        })
    }

    /// The id of the method, such as `0:12:3`, or of the class.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// `Lcom/x/Foo;`, `Lcom/x/Foo;->bar(I)V` or `Lcom/x/Foo;->size:I`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether the method has machine code; for a class or a field, whether any of the class's has.
    pub fn is_compiled(&self) -> bool {
        self.is_compiled
    }

    /// The string that the method loads, or the method that it calls or holds, as its code names that.
    pub fn uses(&self) -> Option<&str> {
        self.uses.as_deref()
    }

    /// For a method that may hold a copy.
    pub fn certainty(&self) -> Option<Certainty> {
        self.certainty
    }
}
