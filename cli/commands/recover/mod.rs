//! The commands that give the DEX files back.

mod deodex;
mod extract;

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
