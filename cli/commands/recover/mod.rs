//! The commands that give the DEX files back.

// The layers, lowest first. A module imports only those before it.
mod lines;

mod extract;

mod deodex;

use anyhow::Result;

use crate::print::Status;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    Deodex(deodex::Args),
    ExtractDex(extract::Args),
}

impl Command {
    pub(super) fn run(&self) -> Result<Status> {
        match self {
            Self::Deodex(args) => deodex::run(args),
            Self::ExtractDex(args) => extract::run(args),
        }
    }
}
