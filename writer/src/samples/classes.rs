//! What every sample defines. The DEX files, the spec and the manifest are all made from this.

/// A class, and what the OAT file is to keep for it.
pub(super) struct Class {
    pub(super) descriptor: &'static str,
    pub(super) status: &'static str,
    /// The static ones first, and each kind sorted by name, as a DEX has them.
    pub(super) methods: Vec<Method>,
}

/// A method that takes nothing and returns an int.
pub(super) struct Method {
    pub(super) name: String,
    pub(super) kind: Kind,
    /// What it returns. Compiled methods that return the same share their code.
    pub(super) value: u8,
    pub(super) is_compiled: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Static,
    Virtual,
    Abstract,
    Native,
}

impl Method {
    pub(super) fn has_bytecode(&self) -> bool {
        matches!(self.kind, Kind::Static | Kind::Virtual)
    }
}

fn compiled(name: &str, kind: Kind, value: u8) -> Method {
    Method { name: name.to_owned(), kind, value, is_compiled: true }
}

fn uncompiled(name: &str, kind: Kind) -> Method {
    Method { is_compiled: false, ..compiled(name, kind, 0) }
}

fn class(descriptor: &'static str, status: &'static str, methods: Vec<Method>) -> Class {
    Class { descriptor, status, methods }
}

/// The classes of `classes.dex` and of `classes2.dex`.
pub(super) fn dex_files() -> [Vec<Class>; 2] {
    use Kind::{Static, Virtual};
    // The virtual method has the lowest id, and yet the last entry.
    let all = vec![
        compiled("one", Static, 1),
        compiled("two", Static, 2),
        compiled("alsoOne", Virtual, 1),
    ];
    let first = vec![
        class("Lsample/AllCompiled;", "initialized", all),
        class("Lsample/SomeCompiled;", "verified", with_a_long_bitmap()),
        class("Lsample/NoneCompiled;", "not-ready", vec![uncompiled("zero", Static)]),
        class("Lsample/Empty;", "verified", Vec::new()),
    ];
    let second = vec![
        // Its name has fewer characters than bytes.
        class(
            "Lsample/Größe;",
            "verified",
            vec![compiled("two", Static, 2), uncompiled("zero", Virtual)],
        ),
        // Up to Android 11, nothing in the OAT file says where a last class of this kind ends.
        class("Lsample/Last;", "verified", vec![compiled("nine", Static, 9)]),
    ];
    [first, second]
}

/// Methods with code on both sides of a bitmap's first word, and after two that have no bytecode.
fn with_a_long_bitmap() -> Vec<Method> {
    let numbered = |position: u8| match position {
        1 | 31 | 32 => compiled(&format!("m{position:02}"), Kind::Static, 10 + position),
        _ => uncompiled(&format!("m{position:02}"), Kind::Static),
    };
    let virtuals = [
        uncompiled("anAbstract", Kind::Abstract),
        uncompiled("bNative", Kind::Native),
        compiled("cVirtual", Kind::Virtual, 3),
    ];
    (0..33).map(numbered).chain(virtuals).collect()
}

/// The first DEX of another app.
pub(super) fn of_another_app() -> Vec<Class> {
    vec![class("Lother/Other;", "verified", vec![uncompiled("zero", Kind::Static)])]
}
