//! The commands that judge files.

mod changes;

mod diff;
mod roundtrip;
mod verify;

use anyhow::Result;

use crate::print::Status;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    Verify(verify::Args),
    Roundtrip(roundtrip::Args),
    Diff(diff::Args),
}

impl Command {
    pub(super) fn run(&self) -> Result<Status> {
        match self {
            Self::Verify(args) => verify::run(args),
            Self::Roundtrip(args) => roundtrip::run(args),
            Self::Diff(args) => diff::run(args),
        }
    }
}
