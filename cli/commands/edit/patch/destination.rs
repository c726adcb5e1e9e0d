//! Where the edited files go.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use oattool_reader::FileKind;
use oattool_writer::Contents;

use crate::commands::art;
use crate::files::input::Input;
use crate::files::output::{self, Existing, Staged};

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub(super) struct Destination {
    /// The file to write; a changed VDEX and the .art image go beside it
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Replace FILE, and its VDEX and .art image if those change
    #[arg(long)]
    in_place: bool,
    /// Only print what would change
    #[arg(long)]
    dry_run: bool,
}

/// The new contents of an input.
#[derive(Clone, Copy)]
pub(super) struct Edited<'e> {
    pub(super) source: &'e Path,
    pub(super) contents: &'e Contents<'e>,
}

impl Destination {
    /// Stages the `main` file, and its `vdex` if that has changed. A dry run stages nothing.
    pub(super) fn stage(
        &self,
        main: Edited<'_>,
        vdex: Option<Edited<'_>>,
        overwrite: bool,
    ) -> Result<Vec<Staged>> {
        if let Some(out) = &self.output {
            let vdex = vdex.map(|vdex| vdex.contents);
            return output::stage_pair(out, main.contents, vdex, Existing::replace_if(overwrite));
        }
        let mut staged = Vec::new();
        if self.in_place {
            staged.push(stage_in_place(main)?);
            staged.extend(vdex.map(stage_in_place).transpose()?);
        }
        Ok(staged)
    }

    /// The same choice, for the step that writes the image.
    pub(super) fn for_image(&self, overwrite: bool) -> art::patch::Destination<'_> {
        match &self.output {
            Some(path) => art::patch::Destination::Out { path, overwrite },
            None if self.in_place => art::patch::Destination::InPlace,
            None => art::patch::Destination::Nowhere,
        }
    }
}

fn stage_in_place(Edited { source, contents }: Edited<'_>) -> Result<Staged> {
    let kind = Input::open_raw(source)?.kind();
    if !matches!(kind, FileKind::Oat | FileKind::Vdex) {
        bail!("{} is {kind}, and output never is; use -o instead of --in-place", source.display());
    }
    output::stage(source, Existing::Update, |file| contents.write_seeking(file))
}
