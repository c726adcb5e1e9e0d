//! `completions` and `man`: what a package installs beside the binary.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Command;

use crate::print::{self, Status};

/// Print the completions for a shell
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  oattool completions bash > ~/.local/share/bash-completion/completions/oattool"
)]
pub(crate) struct CompletionsArgs {
    /// The shell to complete in
    shell: clap_complete::Shell,
}

/// Print the man page, or write one for each command
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  oattool man | man -l -\n  oattool man -o ~/.local/share/man/man1"
)]
pub(crate) struct ManArgs {
    /// Write oattool.1 and oattool-COMMAND.1 into this folder, replacing earlier ones
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
}

pub(crate) fn completions(args: &CompletionsArgs, mut command: Command) -> Result<Status> {
    // Into memory first, because the generator panics on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "oattool", &mut script);
    let mut out = print::stdout();
    out.write_all(&script).and_then(|()| out.flush())?;
    Ok(Status::Fine)
}

pub(crate) fn man(args: &ManArgs, command: Command) -> Result<Status> {
    if let Some(folder) = &args.output {
        let written = std::fs::create_dir_all(folder)
            .and_then(|()| clap_mangen::generate_to(command, folder));
        written.with_context(|| format!("{} cannot be written", folder.display()))?;
    } else {
        let mut out = print::stdout();
        clap_mangen::Man::new(command).render(&mut out).and_then(|()| out.flush())?;
    }
    Ok(Status::Fine)
}
