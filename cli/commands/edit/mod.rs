//! The commands that write OAT files.

mod build;
mod patch;
mod samples;
mod unpack;

use anyhow::Result;
use clap::ArgMatches;

use crate::print::Status;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    Patch(Box<patch::Args>),
    Unpack(unpack::Args),
    Build(build::Args),
    Samples(samples::Args),
}

impl Command {
    /// `matches` are the command's own, which tell the order of its flags.
    pub(super) fn run(&self, matches: &ArgMatches) -> Result<Status> {
        match self {
            Self::Patch(args) => patch::run(args, matches),
            Self::Unpack(args) => unpack::run(args),
            Self::Build(args) => build::run(args),
            Self::Samples(args) => samples::run(args),
        }
    }
}
