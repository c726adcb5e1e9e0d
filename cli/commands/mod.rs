//! The commands, in groups by what they do with a file.

// What several commands share.
mod numbers;

mod art;

mod info;

mod check;
mod edit;
mod inspect;
mod manual;
mod recover;

use anyhow::Result;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::print::Status;

/// Read, check, patch and build Android's OAT files, and get their DEX back
#[derive(Parser)]
#[command(
    name = "oattool",
    version,
    after_help = "Examples:\n  oattool deodex firmware/ -o out/\n  oattool extract-dex firmware/ -o dex/\n  \
                  oattool info base.odex\n  oattool patch --help\n\n\
                  Exit status: 0 fine; 1 an input or a check failed; 2 wrong usage."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    #[command(flatten)]
    Recover(recover::Command),
    Info(info::Args),
    #[command(flatten)]
    Check(check::Command),
    #[command(flatten)]
    Inspect(inspect::Command),
    #[command(flatten)]
    Edit(edit::Command),
    Completions(manual::CompletionsArgs),
    Man(manual::ManArgs),
}

/// Runs the command that `arguments` name. Wrong usage ends the process.
pub(crate) fn run(arguments: impl IntoIterator<Item = std::ffi::OsString>) -> Result<Status> {
    let matches = Cli::command().get_matches_from(arguments);
    let command = Cli::from_arg_matches(&matches)?.command;
    if command.writes_files() {
        clean_up_on_interrupt();
    }
    match command {
        Command::Recover(command) => command.run(),
        Command::Info(args) => info::run(&args),
        Command::Check(command) => command.run(),
        Command::Inspect(command) => command.run(),
        Command::Edit(command) => {
            command.run(matches.subcommand().map_or(&matches, |(_, own)| own))
        }
        Command::Completions(args) => manual::completions(&args, Cli::command()),
        Command::Man(args) => manual::man(&args, Cli::command()),
    }
}

impl Command {
    fn writes_files(&self) -> bool {
        matches!(
            self,
            Self::Recover(_) | Self::Edit(_) | Self::Inspect(inspect::Command::Symbols(_))
        )
    }
}

/// Without this, Ctrl-C would leave temporary files, or an OAT file beside an old image.
fn clean_up_on_interrupt() {
    /// What a shell reports for a program that Ctrl-C has ended.
    const INTERRUPTED: i32 = 130;
    // It fails where the signals are ignored or no thread can start. The work is worth doing anyway.
    let _ = ctrlc::try_set_handler(|| {
        oattool_firmware::abandon_writes();
        std::process::exit(INTERRUPTED);
    });
}
