//! The libraries' advice, in the words of the command's flags.

use std::fmt::Display;

use oattool_firmware::Advice;

/// `message`, and then what would help.
pub(crate) fn advised(message: impl Display, advice: Option<Advice>) -> String {
    match advice.and_then(words) {
        Some(words) => format!("{message}; {words}"),
        None => message.to_string(),
    }
}

fn words(advice: Advice) -> Option<&'static str> {
    Some(match advice {
        Advice::Overwrite => "use --overwrite to replace it",
        Advice::Force => "use --force to go on anyway",
        Advice::WriteCopy => "use -o instead of --in-place",
        Advice::WriteElsewhere => "give -o another folder or name, or use --in-place",
        Advice::NameVdex => "name it with --vdex",
        Advice::NameArchive => "name the right APK or JAR with --apk",
        Advice::NameBootFiles => "name this build's boot files with --boot",
        Advice::NameOatFile => {
            "name the OAT file for other edits than --dex-checksum and --match-apk"
        }
        Advice::AddToFirmware => "put the right one into the tree",
        Advice::UseAsBootFile => "name it with --boot",
        Advice::UseAnyApp => "`build --like` takes the values from any app of the device instead",
        Advice::NameDevice => "name the device's with --boot or --like",
        Advice::KeepChecksum => "--checksum keep does the former",
        Advice::Extract => "extract-dex may still recover its DEX",
        Advice::FollowCallers => "--follow-callers clears them",
        Advice::EditBytecode => "--return and --replace-dex change the bytecode",
        Advice::PatchFirmware => "name the firmware's folder to edit every copy",
        Advice::ChooseArchive => "name one file, or choose with `in` in an edit file",
        Advice::MatchLibraries => {
            "if the library's classes have not changed, `oattool patch FILE --in-place --match-libraries` mends that"
        }
        Advice::DropSigningBlock => "use --drop-signing-block, and its JAR signature serves",
        Advice::SignAnew => {
            "it has no JAR signature, so sign it anew; with another key than its own it loses its permissions"
        }
        Advice::PassBytes => "to read from a pipe, name `-`",
        _ => return None,
    })
}
