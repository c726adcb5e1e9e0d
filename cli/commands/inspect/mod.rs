//! The commands that look at classes, methods and code.

mod disassemble;
mod dump;
mod filter;
mod list;
mod log;
mod symbol;
mod symbolize;
mod tombstone;

use anyhow::Result;

use crate::print::Status;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    List(list::Args),
    Dump(dump::Args),
    Symbolize(symbolize::Args),
}

impl Command {
    pub(super) fn run(&self) -> Result<Status> {
        match self {
            Self::List(args) => list::run(args),
            Self::Dump(args) => dump::run(args),
            Self::Symbolize(args) => symbolize::run(args),
        }
    }
}
