//! The oattool command: arguments, finding files and printing. The libraries know the formats.

mod batch;
mod build_oat;
mod companions;
mod extract;
mod input;
mod inspect;
mod manual;
mod numbers;
mod output;
mod patch;
mod print;
mod roundtrip;
mod subject;
mod unpack;
mod verify;
mod walk;

use std::io;
use std::process::ExitCode;

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::inspect::{diff, dump, info, list, symbolize};
use crate::print::Status;

/// Read, check, patch and build Android's OAT files, and get their DEX back
#[derive(Parser)]
#[command(
    name = "oattool",
    version,
    after_help = "Examples:\n  oattool extract-dex firmware/ -o dex/\n  \
                  oattool info base.odex\n  oattool patch --help\n\n\
                  Exit status: 0 fine; 1 an input or a check failed; 2 wrong usage."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Info(info::Args),
    Verify(verify::Args),
    Roundtrip(roundtrip::Args),
    ExtractDex(extract::Args),
    List(list::Args),
    Dump(dump::Args),
    Symbolize(symbolize::Args),
    Diff(diff::Args),
    Patch(Box<patch::Args>),
    Unpack(unpack::Args),
    Build(build_oat::Args),
    Completions(manual::CompletionsArgs),
    Man(manual::ManArgs),
}

fn run(matches: &ArgMatches) -> anyhow::Result<Status> {
    match Cli::from_arg_matches(matches)?.command {
        Command::Info(args) => info::run(&args),
        Command::Verify(args) => verify::run(&args),
        Command::Roundtrip(args) => roundtrip::run(&args),
        Command::ExtractDex(args) => extract::run(&args),
        Command::List(args) => list::run(&args),
        Command::Dump(args) => dump::run(&args),
        Command::Symbolize(args) => symbolize::run(&args),
        Command::Diff(args) => diff::run(&args),
        Command::Patch(args) => {
            patch::run(&args, matches.subcommand().map_or(matches, |(_, own)| own))
        }
        Command::Unpack(args) => unpack::run(&args),
        Command::Build(args) => build_oat::run(&args),
        Command::Completions(args) => manual::completions(&args, Cli::command()),
        Command::Man(args) => manual::man(&args, Cli::command()),
    }
}

fn main() -> ExitCode {
    match run(&Cli::command().get_matches()) {
        Ok(Status::Fine) => ExitCode::SUCCESS,
        Ok(Status::Failed) => ExitCode::FAILURE,
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            print::error(&format!("{error:#}"));
            ExitCode::FAILURE
        }
    }
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}
