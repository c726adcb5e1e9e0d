//! The oattool command. The libraries know the formats; here are only the three things around them:
//! `print` is all that reaches the terminal, `files` finds, reads and writes files, and `commands` has
//! the arguments of each command and wires the two to the libraries.

// The layers, lowest first. A module imports only those before it.
mod print;

mod files;

mod commands;

use std::io;
use std::process::ExitCode;

use crate::print::Status;

fn main() -> ExitCode {
    match commands::run() {
        Ok(Status::Fine) => ExitCode::SUCCESS,
        Ok(Status::Failed) => ExitCode::FAILURE,
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            print::error(&print::causes(&error));
            ExitCode::FAILURE
        }
    }
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}
