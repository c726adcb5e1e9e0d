//! The one way out: from a blueprint to the bytes of its files.
//!
//! `rodata` places and writes the tables, `text` the code with its `headers`, `elf` wraps both, and
//! `seal` adds the sums.

mod elf;
mod headers;
mod rodata;
mod seal;
pub(crate) mod text;

use oattool_reader::internal::layout::Hashed;
use oattool_reader::internal::word;
use oattool_reader::{MethodId, OatOffset};

use self::rodata::Rodata;
use self::seal::OatSeal;
pub(crate) use self::seal::Sums;
use crate::blueprint::Blueprint;
use crate::blueprint::wrapper::BuildId;
use crate::contents::{Contents, refuse_if_too_large};
use crate::error::Result;
use crate::vdex;
use crate::warning::{WarningKind, Warnings};

/// The files that a [`Model`](crate::Model) gives.
#[derive(Debug)]
pub struct Output<'m> {
    oat: Contents<'m>,
    vdex: Option<Contents<'m>>,
    is_vdex_changed: bool,
    executable_offset: OatOffset,
    warnings: Warnings,
    pub(crate) bytecode: BytecodeEdits,
}

/// What an image must know of the edits of bytecode.
#[derive(Clone, Debug, Default)]
pub(crate) struct BytecodeEdits {
    /// The bytes of the DEX files have changed, but they define what they did, at the same offsets.
    pub(crate) keeps_classes: bool,
    /// The exceptions to that: each method with the old and the new offset of its code item.
    pub(crate) moved: Vec<(MethodId, u32, u32)>,
    /// Whether the machine code of a method was overwritten where it is.
    pub(crate) has_stubs: bool,
}

impl<'m> Output<'m> {
    /// The OAT file.
    pub fn oat(&self) -> &Contents<'m> {
        &self.oat
    }

    /// The VDEX, if the model has one.
    pub fn vdex(&self) -> Option<&Contents<'m>> {
        self.vdex.as_ref()
    }

    /// Whether the VDEX is new, or differs from the one that the model was given.
    pub fn is_vdex_changed(&self) -> bool {
        self.is_vdex_changed
    }

    /// The checksum in the OAT header.
    pub fn checksum(&self) -> u32 {
        self.oat.sums().last().and_then(|(_, bytes)| word(bytes, 0)).unwrap_or_default()
    }

    pub(crate) fn build_id(&self) -> Option<&[u8]> {
        self.oat.sums().iter().rev().nth(1).map(|(_, bytes)| &bytes[..])
    }

    /// The OAT offset of .text.
    pub fn executable_offset(&self) -> u32 {
        self.executable_offset.get() as u32
    }

    /// What the user should know: consequences of the edits, and sections that were dropped.
    pub fn warnings(&self) -> &[String] {
        self.warnings.messages()
    }

    /// The same, each with its kind.
    pub fn typed_warnings(&self) -> impl Iterator<Item = (WarningKind, &str)> {
        self.warnings.iter()
    }
}

/// Lays out `blueprint`, and computes every table and header. `warnings` are those of its edits.
pub(crate) fn emit<'b>(
    blueprint: &'b Blueprint<'b>,
    sums: Sums,
    warnings: Warnings,
) -> Result<Output<'b>> {
    emit_preferring(blueprint, sums, blueprint.header.checksum, warnings)
}

/// The checksum of `blueprint` for someone who does not know the one that it came with.
pub(crate) fn fresh_checksum(blueprint: &Blueprint<'_>) -> Result<u32> {
    let sums = Sums { kept_checksum: None, build_id: BuildId::None };
    Ok(emit_preferring(blueprint, sums, None, Warnings::default())?.checksum())
}

/// Android 4.4's contents may allow several checksums. The `preferred` one wins among those.
fn emit_preferring<'b>(
    blueprint: &'b Blueprint<'b>,
    sums: Sums,
    preferred: Option<u32>,
    mut warnings: Warnings,
) -> Result<Output<'b>> {
    let vdex = vdex::emit(blueprint)?;
    let base = elf::rodata_offset(blueprint);
    let plan = Rodata::plan(blueprint, vdex.places, base)?;
    let text_start = plan.text_start();
    refuse_if_too_large(base.get() + text_start.get() + blueprint.text.size())?;
    let (rodata, mut extents) = plan.emit();

    let hashes_methods =
        sums.kept_checksum.is_none() && blueprint.layout.checksum.contains(&Hashed::Methods);
    let text = text::emit(blueprint, text_start - plan.maps_start(), hashes_methods);
    let mut file = elf::emit(blueprint, rodata, text.contents, vdex.reserved_size, &mut warnings)?;
    refuse_if_too_large(file.contents.size())?;

    extents.preferred = preferred;
    extents.text = text_start..text_start + blueprint.text.size();
    extents.rel_ro =
        OatOffset::new(file.rel_ro.start - base)..OatOffset::new(file.rel_ro.end - base);
    file.contents.seal_with(OatSeal {
        layout: blueprint.layout,
        base,
        extents,
        methods: text.methods,
        build_id_at: file.build_id_at,
        old_checksum: blueprint.header.checksum,
        sums,
    });
    Ok(Output {
        oat: file.contents,
        vdex: vdex.contents,
        is_vdex_changed: vdex.is_changed,
        executable_offset: text_start,
        warnings,
        bytecode: BytecodeEdits::default(),
    })
}
