//! The commands that give the DEX files back.

mod extract;

use anyhow::Result;

use crate::print::Status;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    ExtractDex(extract::Args),
}

impl Command {
    pub(super) fn run(&self) -> Result<Status> {
        match self {
            Self::ExtractDex(args) => extract::run(args),
        }
    }
}
