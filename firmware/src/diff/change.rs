//! What a comparison finds.

use serde::Serialize;

/// What has changed in one app or library.
#[derive(Clone, Debug, Serialize)]
pub struct Changed {
    pub(super) before: Option<String>,
    pub(super) after: Option<String>,
    pub(super) classes: Counts,
    pub(super) methods: Counts,
    pub(super) changes: Vec<Change>,
}

/// How many were added, removed and changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Counts {
    /// Those that only the newer build has.
    pub added: usize,
    /// Those that only the older one has.
    pub removed: usize,
    /// Those that both have, and that differ.
    pub changed: usize,
}

/// The counts of classes and of methods.
pub type Tally = (Counts, Counts);

/// One class or method that differs. The methods of a class that is new or gone are only counted.
#[derive(Clone, Debug, Serialize)]
pub struct Change {
    pub(super) name: String,
    pub(super) what: What,
    pub(super) diff: Option<String>,
}

/// What became of a class or a method.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum What {
    /// Only the newer build has it.
    Added,
    /// Only the older one has it.
    Removed,
    /// Its bytecode differs, or for a class its declaration or its fields.
    Changed,
}

impl Changed {
    /// Its path on the older device, unless it is new.
    pub fn before(&self) -> Option<&str> {
        self.before.as_deref()
    }

    /// Its path on the newer one, unless it is gone.
    pub fn after(&self) -> Option<&str> {
        self.after.as_deref()
    }

    /// The counts of its classes and its methods.
    pub fn tally(&self) -> Tally {
        (self.classes, self.methods)
    }

    /// Each change, by name. None if the whole file is new or gone.
    pub fn changes(&self) -> &[Change] {
        &self.changes
    }
}

impl Counts {
    pub(super) fn add(&mut self, what: What, count: usize) {
        *match what {
            What::Added => &mut self.added,
            What::Removed => &mut self.removed,
            What::Changed => &mut self.changed,
        } += count;
    }
}

impl Change {
    /// `Lcom/x/Foo;` or `Lcom/x/Foo;->bar(I)V`, as the newer build has it if that does.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What became of it.
    pub fn what(&self) -> What {
        self.what
    }

    /// The hunks of a unified diff. A class that is new or gone has none.
    pub fn diff(&self) -> Option<&str> {
        self.diff.as_deref()
    }
}
