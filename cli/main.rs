//! The oattool command: arguments, finding files and printing. The libraries know the formats.

mod batch;
mod companions;
mod extract;
mod input;
mod output;
mod print;
mod subject;
mod verify;
mod walk;

use std::io;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::print::Status;

/// Read, check, patch and build Android's OAT files, and get their DEX back
#[derive(Parser)]
#[command(name = "oattool", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Verify(verify::Args),
    ExtractDex(extract::Args),
}

fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Verify(args) => verify::run(&args),
        Command::ExtractDex(args) => extract::run(&args),
    };
    match result {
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
    error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}
