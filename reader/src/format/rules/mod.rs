//! What each release of ART accepts in a file that is otherwise well formed.
//!
//! This file has the kinds of rule, and `releases` their values. Each row of the table of versions
//! points to the [`Rules`] of its release, and `format/faults.rs` applies them.

mod intrinsics;
pub(super) mod releases;

pub use intrinsics::is_intrinsic;

/// The key that names the [`Filter`].
pub const FILTER_KEY: &str = "compiler-filter";
/// The key with the class loaders that an app was compiled for.
pub const CONTEXT_KEY: &str = "classpath";
/// The key with the SDK level that the code takes for a constant.
pub const SDK_KEY: &str = "assume-value-sdk-int";

/// What one release of ART demands.
#[derive(Debug)]
pub struct Rules {
    /// The class statuses that `ClassLinker::VerifyClassUsingOatFile` aborts on.
    pub fatal_statuses: &'static [&'static str],
    /// A class whose status is lower than this one still counts as verified if the VDEX says so.
    pub vdex_overrules_below: Option<&'static str>,
    /// The names that `CompilerFilter::ParseCompilerFilter` knows. Empty if there is no such key.
    pub filters: &'static [(&'static str, Filter)],
    /// When ART reads [`CONTEXT_KEY`] without seeing whether it is there.
    pub needs_context: Need,
    /// The value of [`CONTEXT_KEY`] that fits every class loader, if there is one.
    pub any_context: Option<&'static str>,
    /// A key that must be absent or empty in the first boot file.
    pub key_barred_from_boot: Option<&'static str>,
    /// The numbers in `StandardDexFile::kDexMagicVersions`.
    pub dex_versions: &'static [&'static str],
    /// How a file states the boot image that it was compiled against.
    pub boot_tie: BootTie,
    /// What becomes of a file whose boot image lies at another address than the file states.
    pub relocation: Relocation,
    /// Whether ART makes an image of an app as it runs, and uses that if the filter compiles nothing.
    pub makes_app_images: bool,
    /// Which methods its compilers copy into their callers.
    pub inlining: Inlining,
    /// Whether compiled code may jump straight to that of a boot method, without looking at its entry.
    pub calls_boot_code_directly: bool,
    /// Whether ART compiles hot methods from their bytecode as they run.
    pub has_jit: bool,
    /// Whether a key states the XOR of an archive's DEX checksums, rather than each.
    pub combines_checksums: bool,
    /// Whether a file is out of date if its archive has more DEX files, or fewer.
    pub counts_dex_files: bool,
    /// Whether the JARs are compared with a boot image on the system partition that stores their DEX files.
    pub validates_boot_jars: bool,
    /// Whether the VDEX serves by itself if the OAT file is out of date.
    pub uses_vdex_alone: bool,
    /// What becomes of a file whose [`CONTEXT_KEY`] names libraries that have changed.
    pub stale_context: StaleContext,
    /// What the package manager checks of an app on a system partition.
    pub system_signature: SystemSignature,
}

/// What becomes of a file that was compiled with other libraries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StaleContext {
    /// It is used, unless one of its classes is in a library too.
    Tolerated,
    /// The same, but the device compiles the app anew if its archive has the DEX.
    Recompiled,
    /// It is out of date.
    Refused,
}

/// How much of a system app's signature is checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SystemSignature {
    /// The JAR signature of `AndroidManifest.xml`.
    ManifestOnly,
    /// The APK Signing Block in full, if there is one.
    WholeBlock,
    /// Of the block, only the length of the file that a verity digest states.
    BlockLength,
}

/// Which methods a compiler may inline.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inlining {
    /// None.
    None,
    /// Those that call no other: constants, getters and setters.
    Leaves,
    /// Constructors, and those of up to this many code units, with all that they have inlined.
    UpTo(u32),
}

/// How far dex2oat went with an app. This is all that the rules need to know of a compiler filter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Filter {
    /// It did not even verify, so the file is good with any boot image.
    Nothing,
    /// It verified, and perhaps quickened.
    Verifies,
    /// It made machine code.
    Compiles,
}

/// When a key must be there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    /// It may be absent.
    Never,
    /// Unless the filter is [`Filter::Nothing`].
    IfVerified,
    /// In every app.
    Always,
}

/// What ART compares to see whether a file was compiled against its boot image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BootTie {
    /// A header field, with the checksum of the first boot file.
    FirstChecksum,
    /// The same field, with the XOR of the checksums of all boot files.
    AllChecksums,
    /// The keys `bootclasspath` and `bootclasspath-checksums`.
    Keys,
}

/// How ART copes with a boot image that has moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relocation {
    /// It refuses the file.
    Impossible,
    /// It runs patchoat on the file, which must have a section of patches.
    Patched,
    /// The same, unless the file has the key `pic` or its filter compiles nothing.
    PatchedUnlessPic,
    /// No file depends on the address.
    Needless,
}

impl Rules {
    /// What the filter of this name does. `None` if the release does not know the name.
    pub fn filter(&self, name: &[u8]) -> Option<Filter> {
        self.filters.iter().find(|known| known.0.as_bytes() == name).map(|known| known.1)
    }

    /// What was done to a file that has this value for [`FILTER_KEY`]. A release without the key
    /// takes every file for compiled.
    pub fn filter_of_file(&self, value: Option<&[u8]>) -> Filter {
        value.and_then(|name| self.filter(name)).unwrap_or(Filter::Compiles)
    }
}
