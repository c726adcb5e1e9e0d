//! The result of restoring a DEX, and the choices about it.

use std::borrow::Cow;
use std::fmt;

use crate::base::error::Error;

/// How close a restored DEX is to the one that was compiled.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quality {
    /// It matches the location checksum: the original, bit for bit.
    Exact,
    /// Valid and fully restored, but laid out differently.
    Equivalent,
    /// This many instructions are still optimised, as the file does not say what they were.
    /// A removed `check-cast` counts as one.
    Quickened(usize),
    /// It fails a check. Its header keeps the stored checksum, so that other tools notice too.
    ///
    /// A sound DEX that is provably not the one that was compiled has
    /// [`ErrorKind::Mismatch`](crate::ErrorKind::Mismatch).
    Damaged(Error),
    /// Valid and fully restored, but [edited](crate::Dex::is_edited): it is not the one in the APK.
    Edited,
}

/// The bytes of a DEX, and how good they are.
#[derive(Clone)]
pub struct Restored<'a> {
    pub(super) bytes: Cow<'a, [u8]>,
    pub(super) quality: Quality,
    /// The instructions that were changed back.
    pub(super) reverted: usize,
    /// How many of the instructions that are still optimised are removed casts.
    pub(super) casts: usize,
}

impl<'a> Restored<'a> {
    pub(crate) fn new(bytes: impl Into<Cow<'a, [u8]>>, quality: Quality) -> Self {
        Self { bytes: bytes.into(), quality, reverted: 0, casts: 0 }
    }

    /// A DEX that still has quickened `opcodes`, and lacks `casts`.
    pub(crate) fn quickened(bytes: impl Into<Cow<'a, [u8]>>, opcodes: usize, casts: usize) -> Self {
        Self { casts, ..Self::new(bytes, Quality::Quickened(opcodes + casts)) }
    }

    /// The whole file.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The whole file, which is borrowed if the stored bytes needed no change.
    pub fn into_bytes(self) -> Cow<'a, [u8]> {
        self.bytes
    }

    /// How close it is to the original.
    pub fn quality(&self) -> &Quality {
        &self.quality
    }

    /// The instructions of [`Quality::Quickened`] that have an opcode which no runtime loads from an
    /// APK. The others are removed casts. If this is 0, a DEX that is not damaged can be run.
    pub fn quickened_opcodes(&self) -> usize {
        match self.quality {
            Quality::Quickened(left) => left - self.casts,
            _ => 0,
        }
    }
}

impl fmt::Debug for Restored<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Restored({} bytes, {:?})", self.bytes.len(), self.quality)
    }
}

/// Choices about a restored DEX. The default suits a program that reads it beside its OAT file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RestoreOptions {
    pub(super) reorder_classes: bool,
    pub(super) hidden_api_flags: bool,
}

impl RestoreOptions {
    /// The classes stay in their stored order, and members get their declared access flags.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets the class definitions move. Choose this for a DEX that is to be written out.
    ///
    /// Android 8 moves the classes of a profile to the front, even before their superclasses, which
    /// ART refuses in any other file. This undoes that, so the index of a class may no longer be the
    /// one that the OAT file has for it. Ids never change.
    #[must_use]
    pub fn reorder_classes(mut self, allow: bool) -> Self {
        self.reorder_classes = allow;
        self
    }

    /// Keeps the hidden API lists that Android 9 encodes in the access flags of boot classes.
    ///
    /// The JAR had them, so only this form can be [`Quality::Exact`], and Android 9 needs it to
    /// enforce the lists. Most other tools reject these flags.
    #[must_use]
    pub fn hidden_api_flags(mut self, keep: bool) -> Self {
        self.hidden_api_flags = keep;
        self
    }
}
