//! What a comparison of two apps finds.

use crate::tables::{ClassId, Entry, MethodId};

/// One thing that differs between two apps; see [`App::diff`](crate::App::diff).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference {
    topic: Topic,
    name: Option<String>,
    field: &'static str,
    values: [Option<Value>; 2],
    detail: Option<String>,
}

/// What a [`Difference`] is in. A class or method that both apps have is given as the second has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Topic {
    /// The OAT header.
    Header,
    /// The key-value store.
    Key,
    /// The DEX with this index, or its record.
    Dex(usize),
    /// A class.
    Class(ClassId),
    /// A method.
    Method(MethodId),
}

/// What one app has, where the other has something else.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value {
    /// A field that is a number.
    Number(i64),
    /// Any other field. Bytes that are not UTF-8 are U+FFFD.
    Text(String),
    /// A method's native code: its entry, and its size in bytes.
    Code(Entry, u32),
}

impl Difference {
    pub(super) fn new(
        topic: Topic,
        name: Option<String>,
        field: &'static str,
        values: [Option<Value>; 2],
    ) -> Self {
        Self { topic, name, field, values, detail: None }
    }

    pub(super) fn with_detail(self, detail: String) -> Self {
        Self { detail: Some(detail), ..self }
    }

    /// A sentence that says what differs, for a difference within a DEX.
    pub fn detail(&self) -> Option<&str> {
        self.detail.as_deref()
    }

    /// What it is in.
    pub fn topic(&self) -> Topic {
        self.topic
    }

    /// The name of the key, or that of the class or method if a DEX is at hand.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// What differs there, such as `checksum`, `status`, `code` or `bytecode`; `value` for a key.
    pub fn field(&self) -> &'static str {
        self.field
    }

    /// What the first app has, if anything.
    pub fn first(&self) -> Option<&Value> {
        self.values[0].as_ref()
    }

    /// What the second app has, if anything.
    pub fn second(&self) -> Option<&Value> {
        self.values[1].as_ref()
    }
}
