//! The rules of each release. Each says what changed since the one before.
//!
//! They follow ART's `class_linker.cc`, `compiler_filter.cc`, `oat_file_assistant.cc`,
//! `oat_file_manager.cc` and `standard_dex_file.cc`.

use super::Filter::{self, Compiles, Nothing, Verifies};
use super::{BootTie, Inlining, Need, Relocation, Rules, StaleContext, SystemSignature};

#[rustfmt::skip]
pub(crate) const ANDROID_4_4: Rules = Rules {
    fatal_statuses: &[
        "retired", "idx", "loaded", "resolving", "resolved", "verifying", "verifying-at-runtime",
        "initializing",
    ],
    vdex_overrules_below: None,
    filters: &[],
    needs_context: Need::Never,
    any_context: None,
    key_barred_from_boot: Some("image-location"),
    dex_versions: &["035"],
    boot_tie: BootTie::FirstChecksum,
    relocation: Relocation::Impossible,
    makes_app_images: false,
    inlining: Inlining::None,
    calls_boot_code_directly: true,
    has_jit: false,
    combines_checksums: false,
    counts_dex_files: false,
    validates_boot_jars: false,
    uses_vdex_alone: false,
    stale_context: StaleContext::Tolerated,
    system_signature: SystemSignature::ManifestOnly,
};

pub(crate) const ANDROID_5_0: Rules =
    Rules { relocation: Relocation::Patched, inlining: Inlining::Leaves, ..ANDROID_4_4 };

pub(crate) const ANDROID_5_1: Rules =
    Rules { relocation: Relocation::PatchedUnlessPic, ..ANDROID_5_0 };

pub(crate) const ANDROID_6: Rules = Rules { inlining: Inlining::UpTo(100), ..ANDROID_5_1 };

#[rustfmt::skip]
const FILTERS_7: &[(&str, Filter)] = &[
    ("verify-none", Nothing), ("verify-at-runtime", Nothing),
    ("verify-profile", Verifies), ("interpret-only", Verifies),
    ("time", Compiles), ("space-profile", Compiles), ("space", Compiles), ("balanced", Compiles),
    ("speed-profile", Compiles), ("speed", Compiles),
    ("everything-profile", Compiles), ("everything", Compiles),
];

#[rustfmt::skip]
pub(crate) const ANDROID_7: Rules = Rules {
    fatal_statuses: &[
        "retired", "idx", "loaded", "resolving", "verifying", "verifying-at-runtime", "initializing",
    ],
    filters: FILTERS_7,
    needs_context: Need::Always,
    any_context: Some("&"),
    dex_versions: &["035", "037"],
    boot_tie: BootTie::AllChecksums,
    inlining: Inlining::UpTo(32),
    has_jit: true,
    system_signature: SystemSignature::WholeBlock,
    ..ANDROID_6
};

/// The names of Android 7 still count.
#[rustfmt::skip]
const FILTERS_8: &[(&str, Filter)] = &[
    ("assume-verified", Nothing), ("extract", Nothing), ("verify", Verifies), ("quicken", Verifies),
    ("space-profile", Compiles), ("space", Compiles), ("speed-profile", Compiles),
    ("speed", Compiles), ("everything-profile", Compiles), ("everything", Compiles),
    ("verify-none", Nothing), ("verify-at-runtime", Nothing), ("verify-profile", Verifies),
    ("interpret-only", Verifies), ("time", Compiles), ("balanced", Compiles),
];

pub(crate) const ANDROID_8_0: Rules = Rules {
    filters: FILTERS_8,
    dex_versions: &["035", "037", "038"],
    boot_tie: BootTie::FirstChecksum,
    calls_boot_code_directly: false,
    counts_dex_files: true,
    ..ANDROID_7
};

/// From here on, every status above `verified` counts as that.
pub(crate) const ANDROID_8_1: Rules = Rules {
    fatal_statuses: &["retired", "idx", "loaded", "resolving", "verifying", "verifying-at-runtime"],
    stale_context: StaleContext::Recompiled,
    ..ANDROID_8_0
};

pub(crate) const ANDROID_9: Rules = Rules {
    dex_versions: &["035", "037", "038", "039"],
    system_signature: SystemSignature::BlockLength,
    ..ANDROID_8_1
};

pub(crate) const ANDROID_10: Rules = Rules {
    key_barred_from_boot: None,
    boot_tie: BootTie::Keys,
    relocation: Relocation::Needless,
    ..ANDROID_9
};

const FATAL_11: &[&str] =
    &["retired", "idx", "loaded", "resolving", "verifying", "retry-verification-at-runtime"];

pub(crate) const ANDROID_11: Rules = Rules {
    fatal_statuses: FATAL_11,
    needs_context: Need::IfVerified,
    dex_versions: &["035", "037", "038", "039", "040"],
    ..ANDROID_10
};

/// No status is fatal here, because ART puts the VDEX's verdict in the place of each low one.
pub(crate) const ANDROID_12: Rules = Rules {
    fatal_statuses: &[],
    vdex_overrules_below: Some("verified-needs-access-checks"),
    any_context: None,
    uses_vdex_alone: true,
    stale_context: StaleContext::Refused,
    ..ANDROID_11
};

/// The low status stays if the VDEX does not vouch for the class.
pub(crate) const ANDROID_13: Rules =
    Rules { fatal_statuses: FATAL_11, validates_boot_jars: true, ..ANDROID_12 };

/// `extract` and `verify-at-runtime` have become names for `verify`.
#[rustfmt::skip]
const FILTERS_14: &[(&str, Filter)] = &[
    ("assume-verified", Nothing), ("verify", Verifies),
    ("space-profile", Compiles), ("space", Compiles), ("speed-profile", Compiles),
    ("speed", Compiles), ("everything-profile", Compiles), ("everything", Compiles),
    ("extract", Verifies), ("quicken", Verifies), ("verify-none", Nothing),
    ("verify-at-runtime", Verifies), ("verify-profile", Verifies), ("interpret-only", Verifies),
    ("time", Compiles), ("balanced", Compiles),
];

pub(crate) const ANDROID_14: Rules =
    Rules { filters: FILTERS_14, needs_context: Need::Never, makes_app_images: true, ..ANDROID_13 };

/// The update of Android 14 that has OAT 239, and all later releases.
pub(crate) const ANDROID_14_QPR2: Rules = Rules {
    dex_versions: &["035", "037", "038", "039", "040", "041"],
    combines_checksums: true,
    ..ANDROID_14
};
