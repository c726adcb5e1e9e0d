//! The commands that look at classes, methods and code.

// Each module uses only those above it.
mod filter;
mod report;

mod bytecode;

mod list;

mod dump;
mod find;
mod symbolize;
mod symbols;

use anyhow::Result;

use crate::print::Status;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    Find(Box<find::Args>),
    List(Box<list::Args>),
    Dump(Box<dump::Args>),
    Symbolize(symbolize::Args),
    Symbols(symbols::Args),
}

impl Command {
    pub(super) fn run(&self) -> Result<Status> {
        match self {
            Self::Find(args) => find::run(args),
            Self::List(args) => list::run(args),
            Self::Dump(args) => dump::run(args),
            Self::Symbolize(args) => symbolize::run(args),
            Self::Symbols(args) => symbols::run(args),
        }
    }
}
