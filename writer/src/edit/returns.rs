//! Making a method return a constant, however ART runs it.
//!
//! The interpreter and the JIT go by the bytecode, so that is edited. Compiled code is older than the
//! edit, so the method loses its own, and so does each caller that may have a copy.

use oattool_dex::internal::Constant;
use oattool_reader::MethodId;
use oattool_reader::internal::rules::is_intrinsic;

use super::change::Change;
use super::definitions::{definition, name_of};
use super::model::{Checks, Model};
use super::{bytecode, machine_code, value};
use crate::blueprint::DexPlace;
use crate::error::{Error, Result, bail};
use crate::warning::WarningKind;

const COMPILED_ANEW: &str = "the APK or JAR keeps the old bytecode, so the edit is lost if the device \
    compiles the app anew from that, as after an update or in its background job; to rule that out, put \
    the DEX that the edited file gives into the archive too";

/// # Bytecode
impl Model<'_> {
    /// Makes `method` return `value`: `true`, `false`, a number, `null` or `void`, as its return type
    /// demands. This holds whether ART interprets it or compiles it as it runs.
    ///
    /// Its bytecode is edited, and it and its [compiled callers](Model::compiled_callers) are cleared.
    /// A DEX that is only in the APK is [stored](Model::store_dex) first. Methods that shared its code
    /// or its code item stay as they are.
    pub fn make_return(&mut self, method: MethodId, value: &str, checks: Checks) -> Result<Change> {
        let name = name_of(&self.blueprint, method);
        let (constant, is_floating) =
            self.constant_for(method, value, checks).map_err(|error| error.within(&name))?;
        // On a copy, since a later step may yet fail.
        let mut edited = self.clone();
        let mut consequences = edited.store_dex()?;
        consequences.extend(
            bytecode::unquicken_vdex(&mut edited.blueprint)?.into_iter().map(Change::unquickened),
        );
        let callers = edited.compiled_callers(method)?;

        let moved = bytecode::overwrite(&mut edited.blueprint, method, constant)?;
        edited.history.note_bytecode_edit(moved.map(|(from, to)| (method, from, to)));
        consequences.extend(edited.retire_code(method, constant, is_floating));
        consequences.extend(edited.clear_callers(method, &callers));
        edited.warn_of_initializer(method)?;
        *self = edited;
        let change = Change::between(
            format_args!("method {name}"),
            "its own bytecode",
            format_args!("returns {value}"),
        );
        Ok(change.with_consequences(consequences))
    }

    /// Copies the DEX files from the APK or JAR into the VDEX, if they are only there, as dex2oat can.
    /// ART then runs these copies. The location checksums stay the archive's.
    pub fn store_dex(&mut self) -> Result<Vec<Change>> {
        if !bytecode::store_all(&mut self.blueprint)? {
            return Ok(Vec::new());
        }
        self.history.note_stored();
        let place =
            |index| Change::between(format_args!("dex {index} place"), "the archive", "the VDEX");
        Ok((0..self.blueprint.records.len()).map(place).collect())
    }

    /// Warns that the archive of a DEX which was stored and then edited has other bytecode.
    pub(super) fn warn_of_old_archive(&mut self) {
        if self.history.has_stored() {
            self.warn(WarningKind::Ignored, COMPILED_ANEW);
        }
    }

    /// The constant, and whether it is a float or a double. Fails if the method cannot be made to return it.
    fn constant_for(
        &self,
        method: MethodId,
        value: &str,
        checks: Checks,
    ) -> Result<(Constant, bool)> {
        self.blueprint.class(method.class())?;
        let Some(definition) = definition(&self.blueprint, method)? else {
            let is_in_archive = matches!(
                self.blueprint.records[method.class().dex() as usize].dex,
                DexPlace::InArchive
            );
            bail!(
                MissingCompanion,
                "its bytecode is in the {}, which is not at hand",
                if is_in_archive { "APK or JAR" } else { "VDEX" }
            );
        };
        let name = definition.name()?;
        if definition.is_native() {
            bail!(
                Unsupported,
                "it is native, so it has no bytecode; edit its callers, or give it machine code"
            );
        } else if definition.is_abstract() || !definition.has_code() {
            bail!(
                Unsupported,
                "it is abstract, so it never runs; edit the methods that override it"
            );
        } else if name.name() == b"<init>" && name.class() != b"Ljava/lang/Object;" {
            bail!(
                Unsupported,
                "it is a constructor, and ART rejects one that does not call another"
            );
        } else if is_intrinsic(name.class(), name.name()) && checks == Checks::Enforce {
            return Err(Error::risky(
                "it is an intrinsic: ART puts code of its own in the place of each call",
            ));
        }
        Ok((
            value::constant_of(value, name.return_type())?,
            matches!(name.return_type(), b"F" | b"D"),
        ))
    }

    /// Sees to it that the machine code of `method` no longer runs.
    fn retire_code(
        &mut self,
        method: MethodId,
        constant: Constant,
        is_floating: bool,
    ) -> Option<Change> {
        self.warn_of_old_archive();
        let target = self.blueprint.target_of(method)?;
        let (subject, text) = (format!("method {method} code"), &self.blueprint.text);
        let before =
            text.has_native_code(target).then(|| (text.origin + target.code as usize).to_string());
        // Other code calls boot code directly here, so that is overwritten if it is this method's alone.
        if self.blueprint.boot.is_some()
            && self.blueprint.layout.rules.calls_boot_code_directly
            && self.history.owners(&self.blueprint, target) == [method]
            && let Some(stub) = machine_code::stub(self.blueprint.isa, constant, is_floating)
            && self.blueprint.edit().text.overwrite_start(target, &stub)
        {
            self.history.note_stubbed();
            return Some(Change::new(subject, before, Some("a stub in its place".to_owned())));
        }
        self.drop_entry(method);
        before.is_some().then(|| Change::new(subject, before, None))
    }

    fn warn_of_initializer(&mut self, method: MethodId) -> Result<()> {
        let is_initializer = match definition(&self.blueprint, method)? {
            Some(definition) => definition.name()?.name() == b"<clinit>",
            None => false,
        };
        if is_initializer
            && self.blueprint.class(method.class())?.status
                >= self.blueprint.status_value("initialized")?
        {
            let message = format_args!(
                "dex2oat has run the initializer of class {} already, and ART does not run it again if an \
                 image has the class; delete an app's .art file to be sure",
                method.class()
            );
            self.warn(WarningKind::Ignored, message);
        }
        Ok(())
    }
}
