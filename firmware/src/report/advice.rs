//! What would help, as a value. Each front end says it in the words of its own options.

use serde::Serialize;

/// What the user can do about an [`Error`](crate::Error) or a [`Warning`](crate::Warning).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Advice {
    /// Allow the output to replace what is there.
    Overwrite,
    /// Force the edit.
    Force,
    /// Write a copy rather than change the input.
    WriteCopy,
    /// Write to another place, or ask for the input to be changed.
    WriteElsewhere,
    /// Name the right VDEX, with [`OpenOptions::vdex`](crate::OpenOptions::vdex).
    NameVdex,
    /// Name the right APK or JAR, with [`OpenOptions::archive`](crate::OpenOptions::archive).
    NameArchive,
    /// Name this build's boot files, with [`OpenOptions::boot`](crate::OpenOptions::boot).
    NameBootFiles,
    /// Name the OAT file rather than its VDEX.
    NameOatFile,
    /// Put the missing file into the firmware's tree.
    AddToFirmware,
    /// Take the device's values from this boot file, with [`Firmware::device`](crate::Firmware::device).
    UseAsBootFile,
    /// Take the device's values from one of its apps.
    UseAnyApp,
    /// Say which device the file is for.
    NameDevice,
    /// Keep the checksum of the boot file.
    KeepChecksum,
    /// Extract or deodex it, which takes more kinds of file.
    Extract,
    /// Clear the callers too, with [`Options::follow_callers`](crate::patch::Options::follow_callers).
    FollowCallers,
    /// Edit the bytecode instead, with [`Edit::Return`](crate::patch::Edit::Return).
    EditBytecode,
    /// Patch the whole firmware, with [`Firmware::patch_all`](crate::Firmware::patch_all).
    PatchFirmware,
    /// Say which archive an edit is for, with `in` in an edit file.
    ChooseArchive,
    /// Give the file its libraries' checksums, with [`Edit::MatchLibraries`](crate::patch::Edit::MatchLibraries).
    MatchLibraries,
    /// Give the file its archive's checksums, with [`Edit::MatchApk`](crate::patch::Edit::MatchApk).
    MatchArchive,
    /// Give the file its device's values, with [`Edit::MatchBoot`](crate::patch::Edit::MatchBoot).
    MatchBoot,
    /// Leave only the JAR signature, with [`Options::drop_signing_block`](crate::deodex::Options::drop_signing_block).
    DropSigningBlock,
    /// Sign the APK anew, with the key that it had.
    SignAnew,
    /// Read the pipe first, and pass its bytes with [`OpenOptions::bytes`](crate::OpenOptions::bytes).
    PassBytes,
}
