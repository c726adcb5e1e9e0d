//! The commands that look at classes, methods and code.

mod dump;
mod filter;
mod list;
mod symbolize;
mod symbols;

use anyhow::Result;

use crate::print::Status;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    List(list::Args),
    Dump(Box<dump::Args>),
    Symbolize(symbolize::Args),
    Symbols(symbols::Args),
}

impl Command {
    pub(super) fn run(&self) -> Result<Status> {
        match self {
            Self::List(args) => list::run(args),
            Self::Dump(args) => dump::run(args),
            Self::Symbolize(args) => symbolize::run(args),
            Self::Symbols(args) => symbols::run(args),
        }
    }
}
