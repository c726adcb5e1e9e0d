//! Patching a VDEX without its OAT file.

use oattool_reader::Vdex;
use oattool_writer::{ChecksumPolicy, VdexModel, WarningKind};

use super::edit::Edit;
use super::options::Options;
use super::patched::StagedPatch;
use super::step::{Step, input_paths};
use crate::files::Input;
use crate::firmware::Firmware;
use crate::report::{Result, Warning, bail};
use crate::save::{Edited, stage_pair};

pub(super) fn patch(
    firmware: &Firmware,
    input: &Input,
    steps: &[Step<'_>],
    options: &Options,
) -> Result<StagedPatch> {
    if options.checksum != ChecksumPolicy::Default {
        bail!(InvalidInput, "a VDEX has no header checksum");
    }
    let mut model = VdexModel::read(&Vdex::parse(input)?);
    let mut patch = StagedPatch::of(input.path());
    for step in steps {
        match step.edit {
            Edit::DexChecksum(index, sum) => patch.add(&[model.set_dex_checksum(*index, *sum)?]),
            Edit::MatchApk(_) => patch.add(&model.match_apk(&step.archive()?)?),
            _ => bail!(Unsupported => NameOatFile, "a VDEX alone takes only new DEX checksums"),
        }
    }
    patch
        .warn(model.warnings().iter().map(|message| Warning::new(WarningKind::StaleCode, message)));
    let contents = model.emit();
    let edited = Edited { source: input.path(), contents: &contents };
    let inputs = [input_paths(steps), vec![input.path()]].concat();
    let files = stage_pair(firmware.files(), (edited, None), &inputs, &options.save)?;
    patch.files = files.into_iter().map(|file| file.backing_up(options.save.backup)).collect();
    Ok(patch)
}
