//! Editing the status of a class.

use oattool_reader::ClassId;

use super::change::Change;
use super::model::Model;
use super::stored_vdex;
use crate::blueprint::VdexSource;
use crate::error::Result;
use crate::warning::WarningKind;

/// # Classes
impl Model<'_> {
    /// Sets the status of a class by its name, such as `verified` or `not-ready`. The
    /// [`Output`](crate::Output) warns of one that ART aborts on.
    ///
    /// From Android 12, ART takes a class for verified if either file says so. A low status therefore
    /// goes into the VDEX too.
    pub fn set_class_status(&mut self, class: ClassId, status: &str) -> Result<Change> {
        let after = self.blueprint.status_value(status)?;
        let before = self.blueprint.class(class)?.status;
        let consequences = Vec::from_iter(self.make_vdex_follow(class, after)?);
        if before != after {
            self.blueprint.edit().class_mut(class).status = after;
        }
        let [before, after] = [before, after].map(|status| self.blueprint.status_text(status));
        let change = Change::between(format_args!("class {class} status"), before, after);
        Ok(change.with_consequences(consequences))
    }

    fn make_vdex_follow(&mut self, class: ClassId, status: i16) -> Result<Option<Change>> {
        let Some(limit) = self.blueprint.layout.rules.vdex_overrules_below else { return Ok(None) };
        if status >= self.blueprint.status_value(limit)? {
            return Ok(None);
        }
        if matches!(self.blueprint.vdex, VdexSource::Absent) {
            self.warn(
                WarningKind::MissingCompanion,
                "the VDEX is not at hand; a class that it has as verified stays so, whatever its \
                 status here",
            );
        }
        // A new VDEX needs nothing, as it is made from the statuses.
        let was_verified = stored_vdex::forget_verification(&mut self.blueprint, class)?;
        let subject = format_args!("class {class} in the vdex");
        Ok(was_verified.then(|| Change::between(subject, "verified", "not verified")))
    }
}
