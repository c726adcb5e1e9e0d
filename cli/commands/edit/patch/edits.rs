//! The edits on the command line, in the order in which they were given.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::ArgMatches;
use oattool_reader::{Archive, Frame};
use oattool_writer::{Change, Checks, Model, VdexModel};

use super::parse;
use crate::commands::edit::force::with_force_hint;
use crate::files::input::Input;

#[derive(clap::Args)]
#[group(id = "edit", required = true, multiple = true)]
#[command(next_help_heading = "Edits (each may repeat; all apply, or none)")]
pub(super) struct EditArgs {
    /// Make a method run the code at OFFSET, as `list --methods` prints it
    #[arg(long, value_name = "METHOD=OFFSET", value_parser = parse::code_offset)]
    code_offset: Vec<Edit>,
    /// Make the first method run the second's code
    #[arg(long, value_name = "METHOD=METHOD", value_parser = parse::redirect)]
    redirect: Vec<Edit>,
    /// Take away a method's compiled code, so that it is interpreted
    #[arg(long, value_name = "METHOD", value_parser = parse::clear)]
    clear: Vec<Edit>,
    /// Give a method the raw machine code in FILE
    #[arg(long, value_name = "METHOD=FILE", value_parser = parse::code)]
    code: Vec<Edit>,
    /// Set a class's status, such as verified or not-ready
    #[arg(long, value_name = "CLASS=STATUS", value_parser = parse::class_status)]
    class_status: Vec<Edit>,
    /// Add a key, or change its value
    #[arg(long, value_name = "KEY=VALUE", value_parser = parse::set_key)]
    set_key: Vec<Edit>,
    /// Remove a key
    #[arg(long, value_name = "KEY", value_parser = parse::remove_key)]
    remove_key: Vec<Edit>,
    /// Set the location of DEX N, counted from 0
    #[arg(long, value_name = "N=PATH", value_parser = parse::dex_location)]
    dex_location: Vec<Edit>,
    /// Set the location checksum of DEX N, also in the VDEX
    #[arg(long, value_name = "N=HEX", value_parser = parse::dex_checksum)]
    dex_checksum: Vec<Edit>,
    /// Take every DEX's checksum and SHA-1 from this APK or JAR
    #[arg(long, value_name = "APK", value_parser = parse::match_apk)]
    match_apk: Vec<Edit>,
    /// Replace DEX N; its compiled code and verification results are dropped
    #[arg(long, value_name = "N=FILE", value_parser = parse::replace_dex)]
    replace_dex: Vec<Edit>,
    /// The header checksum [default: recompute; for a boot file, keep]
    #[arg(long, value_name = "HOW", overrides_with = "checksum")]
    pub(super) checksum: Option<ChecksumArg>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub(super) enum ChecksumArg {
    Recompute,
    Keep,
}

#[derive(Clone)]
pub(super) enum Edit {
    CodeOffset(String, u32),
    Redirect(String, String),
    Clear(String),
    Code(String, PathBuf),
    ClassStatus(String, String),
    SetKey(String, String),
    RemoveKey(String),
    DexLocation(usize, String),
    DexChecksum(usize, u32),
    MatchApk(PathBuf),
    ReplaceDex(usize, PathBuf),
}

/// All edits, whichever flags they came with.
pub(super) fn in_order(matches: &ArgMatches) -> Vec<Edit> {
    let mut edits: Vec<(usize, &Edit)> = Vec::new();
    for id in matches.ids().map(clap::Id::as_str) {
        if let Ok(Some(values)) = matches.try_get_many::<Edit>(id) {
            edits.extend(matches.indices_of(id).into_iter().flatten().zip(values));
        }
    }
    edits.sort_by_key(|edit| edit.0);
    edits.into_iter().map(|edit| edit.1.clone()).collect()
}

impl Edit {
    /// Whether it names a class or method, and so has a use for the DEX.
    pub(super) fn concerns_classes(&self) -> bool {
        matches!(
            self,
            Self::CodeOffset(..)
                | Self::Redirect(..)
                | Self::Clear(_)
                | Self::Code(..)
                | Self::ClassStatus(..)
        )
    }

    /// The contents of the file that it names, if it names one.
    pub(super) fn open_file(&self) -> Result<Option<Input>> {
        let (Self::Code(_, path) | Self::MatchApk(path) | Self::ReplaceDex(_, path)) = self else {
            return Ok(None);
        };
        Input::open_raw(path).map(Some).with_context(|| path.display().to_string())
    }

    /// `file` is what [`Edit::open_file`] gave.
    pub(super) fn apply<'a>(
        &self,
        model: &mut Model<'a>,
        file: &'a [u8],
        checks: Checks,
    ) -> Result<Vec<Change>> {
        let find = |model: &Model<'_>, method: &str| model.names().find_method(method);
        let change = match self {
            Self::CodeOffset(method, offset) => {
                model.set_code_offset(find(model, method)?, *offset, checks)
            }
            Self::Redirect(method, donor) => {
                model.redirect(find(model, method)?, find(model, donor)?, checks)
            }
            Self::Clear(method) => model.clear(find(model, method)?),
            Self::Code(method, _) => model.set_code(find(model, method)?, file, Frame::default()),
            Self::ClassStatus(class, status) => {
                let class = model.names().find_class(class)?;
                model.set_class_status(class, status)
            }
            Self::SetKey(key, value) => model.set_key(key.as_bytes(), value.as_bytes()),
            Self::RemoveKey(key) => model.remove_key(key.as_bytes()),
            Self::DexLocation(index, location) => {
                model.set_dex_location(*index, location.as_bytes())
            }
            Self::DexChecksum(index, checksum) => model.set_dex_checksum(*index, *checksum),
            Self::MatchApk(path) => return Ok(model.match_apk(&archive(path, file)?)?),
            Self::ReplaceDex(index, _) => model.replace_dex(*index, file),
        };
        Ok(vec![change.map_err(with_force_hint)?])
    }

    pub(super) fn apply_to_vdex(
        &self,
        model: &mut VdexModel<'_>,
        file: &[u8],
    ) -> Result<Vec<Change>> {
        match self {
            Self::DexChecksum(index, checksum) => {
                Ok(vec![model.set_dex_checksum(*index, *checksum)?])
            }
            Self::MatchApk(path) => Ok(model.match_apk(&archive(path, file)?)?),
            _ => anyhow::bail!(
                "a VDEX alone takes only --dex-checksum and --match-apk; name the OAT \
                 file for other edits"
            ),
        }
    }
}

fn archive<'a>(path: &Path, bytes: &'a [u8]) -> Result<Archive<'a>> {
    Archive::parse(bytes).with_context(|| path.display().to_string())
}
