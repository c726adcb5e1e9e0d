//! The edits that can be asked for by name.

use std::path::PathBuf;

/// One edit. A method is `Lcom/x/Foo;->bar(I)V`, `com.x.Foo.bar` or an id such as `0:12:3`, and DEX
/// files count from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Edit {
    /// Makes a method return `true`, `false`, a number, `null` or `void`, however ART runs it.
    Return(String, String),
    /// Copies the DEX files into the VDEX, if they are only in the APK.
    StoreDex,
    /// Makes a method run the code at this OAT offset.
    CodeOffset(String, u32),
    /// Makes the first method run the second's code.
    Redirect(String, String),
    /// Takes away a method's compiled code, so that it is interpreted.
    Clear(String),
    /// Gives a method this machine code.
    Code(String, Content),
    /// Sets a class's status, such as `verified`.
    ClassStatus(String, String),
    /// Adds a key, or changes its value.
    SetKey(String, String),
    /// Removes a key.
    RemoveKey(String),
    /// Sets the location of a DEX. The others of its APK follow.
    DexLocation(usize, String),
    /// Sets the location checksum of a DEX, also in the VDEX.
    DexChecksum(usize, u32),
    /// Takes every DEX's checksum and SHA-1 from this APK or JAR.
    MatchApk(Content),
    /// Takes the boot checksums and keys from this boot file, image or firmware.
    MatchBoot(PathBuf),
    /// Takes the checksums in the key `classpath` from the libraries of the file's firmware.
    MatchLibraries,
    /// Replaces a DEX. Its compiled code and verification results are dropped. If ART would read the old
    /// one from an APK that is at hand, the new one goes into the VDEX, and the APK can stay.
    ReplaceDex(usize, Content),
}

/// Bytes that an [`Edit`] needs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// Those of this file.
    File(PathBuf),
    /// These.
    Bytes(Vec<u8>),
}

impl Edit {
    /// The bytes that it needs, if there are any.
    pub fn content(&self) -> Option<&Content> {
        match self {
            Self::Code(_, content) | Self::MatchApk(content) | Self::ReplaceDex(_, content) => {
                Some(content)
            }
            _ => None,
        }
    }

    /// The method that it edits.
    pub(super) fn method(&self) -> Option<&str> {
        match self {
            Self::Return(method, _)
            | Self::CodeOffset(method, _)
            | Self::Redirect(method, _)
            | Self::Clear(method)
            | Self::Code(method, _) => Some(method),
            _ => None,
        }
    }

    /// Whether it names a class or method, and so has a use for the DEX.
    pub(super) fn concerns_classes(&self) -> bool {
        self.method().is_some() || matches!(self, Self::ClassStatus(..))
    }

    /// Whether the app is meant to do something else afterwards.
    pub(super) fn changes_behaviour(&self) -> bool {
        self.method().is_some() && !matches!(self, Self::Clear(_))
            || matches!(self, Self::ReplaceDex(..))
    }
}
