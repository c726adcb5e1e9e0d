//! Rebuilding a file without edits, to see whether the writer has understood all of it.

use oattool_reader::internal::{structure, why_uncheckable};
use oattool_reader::{App, FileOffset, Oat, Region, Vdex};

use crate::blueprint::Blueprint;
use crate::contents::Contents;
use crate::emit::{Output, Sums, emit};
use crate::error::{Error, Result};
use crate::read::blueprint_of;
use crate::vdex::parts::Parts;
use crate::warning::Warnings;

/// What comes of taking an app's files apart and putting them together again.
///
/// Every offset, size, bitmap and ELF structure is computed anew. Machine code, maps and DEX files
/// are carried over as they are.
#[derive(Clone, Debug)]
pub struct RoundTrip {
    oat: Rebuilt,
    checksum: Recomputed,
    vdex: Option<Rebuilt>,
}

/// How a rebuilt file compares with the original.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rebuilt {
    /// Every byte is the same.
    Identical,
    /// It differs.
    #[non_exhaustive]
    Differs {
        /// The first byte that differs.
        offset: FileOffset,
        /// The name of the original's region there.
        region: String,
    },
    /// The original cannot be taken apart.
    Failed(Error),
}

/// How the checksum that the writer computes compares with the stored one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Recomputed {
    /// They are equal.
    Matches,
    /// The contents give this value instead: the file was changed after dex2oat hashed it.
    Stale(u32),
    /// The file lacks what was hashed, for the reason given.
    Uncheckable(&'static str),
}

impl RoundTrip {
    /// Rebuilds the OAT file of `app` in memory, and its VDEX if that is at hand.
    pub fn of(app: &App<'_>) -> Result<Self> {
        let oat = app.oat();
        let blueprint = blueprint_of(oat, None)?;
        let (output, checksum) = emit_recomputed(&blueprint, oat)?;
        Ok(Self {
            oat: compare(output.oat(), oat.bytes(), || oat.regions()),
            checksum,
            vdex: app.vdex().map(|vdex| rebuild_vdex(vdex).unwrap_or_else(Rebuilt::Failed)),
        })
    }

    /// The OAT file. A checksum that is stale or uncheckable is kept, and so is no difference.
    pub fn oat(&self) -> &Rebuilt {
        &self.oat
    }

    /// The checksum in the OAT header.
    pub fn checksum(&self) -> Recomputed {
        self.checksum
    }

    /// The VDEX, if it is at hand.
    pub fn vdex(&self) -> Option<&Rebuilt> {
        self.vdex.as_ref()
    }
}

/// How `oat` comes out from its unedited `blueprint`, with the stored checksum.
pub(crate) fn rebuild_oat(blueprint: &Blueprint<'_>, oat: &Oat<'_>) -> Result<Rebuilt> {
    let output = emit_with(blueprint, Some(oat.checksum()))?;
    Ok(compare(output.oat(), oat.bytes(), || oat.regions()))
}

fn emit_with<'b>(blueprint: &'b Blueprint<'b>, kept_checksum: Option<u32>) -> Result<Output<'b>> {
    emit(
        blueprint,
        Sums { kept_checksum, build_id: blueprint.wrapper.build_id },
        Warnings::default(),
    )
}

/// The file with a computed checksum if that is the stored one, and else with the stored one.
fn emit_recomputed<'b>(
    blueprint: &'b Blueprint<'b>,
    oat: &Oat<'_>,
) -> Result<(Output<'b>, Recomputed)> {
    let checksum = match why_uncheckable(structure(oat)) {
        Some(reason) => Recomputed::Uncheckable(reason),
        None => {
            let output = emit_with(blueprint, None)?;
            if output.checksum() == oat.checksum() {
                return Ok((output, Recomputed::Matches));
            }
            Recomputed::Stale(output.checksum())
        }
    };
    Ok((emit_with(blueprint, Some(oat.checksum()))?, checksum))
}

fn rebuild_vdex(vdex: &Vdex<'_>) -> Result<Rebuilt> {
    let (contents, _) = Parts::of(vdex)?.emit()?;
    Ok(compare(&contents, vdex.bytes(), || vdex.regions()))
}

/// `regions` are those of the `original`, which take a while to find.
fn compare(
    rebuilt: &Contents<'_>,
    original: &[u8],
    regions: impl FnOnce() -> Vec<Region>,
) -> Rebuilt {
    let Some(offset) = rebuilt.first_difference(original).map(FileOffset::new) else {
        return Rebuilt::Identical;
    };
    let regions = regions();
    let region = regions.iter().find(|region| region.range().contains(&offset));
    Rebuilt::Differs {
        offset,
        region: region.map_or("the end of the file", Region::name).to_owned(),
    }
}
