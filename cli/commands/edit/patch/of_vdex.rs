//! Patching a VDEX without its OAT file.

use anyhow::{Result, bail};
use oattool_reader::Vdex;
use oattool_writer::VdexModel;

use super::args::Args;
use super::destination::Edited;
use super::edits::Edit;
use super::outcome::Outcome;
use super::step::Step;

pub(super) fn patch(args: &Args, input: &[u8], steps: &[Step]) -> Result<Outcome> {
    if args.edits.checksum.is_some() {
        bail!("a VDEX has no header checksum");
    }
    let mut model = VdexModel::read(&Vdex::parse(input)?);
    let mut outcome = Outcome::default();
    for step in steps {
        match step.edit {
            Edit::DexChecksum(index, sum) => outcome.add(&[model.set_dex_checksum(index, sum)?]),
            Edit::MatchApk(_) => outcome.add(&model.match_apk(&step.archive()?)?),
            _ => bail!(
                "a VDEX alone takes only --dex-checksum and --match-apk; name the OAT file for \
                 other edits"
            ),
        }
    }
    outcome.warnings = model.warnings();
    let contents = model.emit();
    let edited = Edited { source: &args.file, contents: &contents };
    outcome.staged = args.destination.stage(edited, None, args.overwrite)?;
    Ok(outcome)
}
