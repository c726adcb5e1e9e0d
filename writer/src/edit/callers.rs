//! The compiled callers that an edit of a method does not reach by itself.

use oattool_dex::internal::{Callee, Callers};
use oattool_reader::internal::possible_inliners;
use oattool_reader::{ClassId, MethodId};

use super::bytecode::unquicken_vdex;
use super::change::Change;
use super::definitions::{definition, name_of};
use super::model::Model;
use crate::error::{Result, bail};

/// # Callers
impl Model<'_> {
    /// The methods whose compiled code may have inlined `method`, call its old code directly, or count
    /// on its throwing. It errs on the safe side, and needs every DEX of the file.
    pub fn compiled_callers(&self, method: MethodId) -> Result<Vec<MethodId>> {
        let mut callers = self.search_callers(method)?;
        if callers.has_guessed {
            // Most searches meet no quickened call, so the tables are applied only now, to a copy.
            let mut plain = self.clone();
            if !unquicken_vdex(&mut plain.blueprint)?.is_empty()
                || !plain.unquicken_held_dex_files(None)?.is_empty()
            {
                callers = plain.search_callers(method)?;
            }
        }
        let ids = callers
            .methods
            .into_iter()
            .map(|(dex, class, position)| ClassId::new(dex, class).method(position));
        Ok(ids.filter(|&caller| caller != method).collect())
    }

    /// Clears the [compiled callers](Model::compiled_callers) of each method that was given other code.
    pub fn follow_callers(&mut self) -> Result<Vec<Change>> {
        let mut callers = Vec::new();
        for method in self.methods_with_other_code() {
            callers.push((method, self.compiled_callers(method)?));
        }
        let mut changes = Vec::new();
        for (method, callers) in callers {
            changes.extend(self.clear_callers(method, &callers));
        }
        Ok(changes)
    }

    /// Those that an edit has made run other machine code than their bytecode's.
    pub(super) fn methods_with_other_code(&self) -> Vec<MethodId> {
        let has_other = |method: &MethodId| {
            let target = self.blueprint.target_of(*method);
            target.is_some() && target != self.history.first_target(*method)
        };
        self.history.displaced_methods().filter(has_other).collect()
    }

    pub(super) fn clear_callers(&mut self, callee: MethodId, callers: &[MethodId]) -> Vec<Change> {
        let mut changes = Vec::new();
        for &caller in callers {
            if let Some(before) = self.blueprint.target_of(caller) {
                let subject =
                    format!("caller {} of method {callee}: code", name_of(&self.blueprint, caller));
                let before = (self.blueprint.text.origin + before.code as usize).to_string();
                self.drop_entry(caller);
                changes.push(Change::new(subject, Some(before), None));
            }
        }
        changes
    }

    fn search_callers(&self, method: MethodId) -> Result<Callers> {
        let blueprint = &self.blueprint;
        let dex_files: Option<Vec<_>> =
            (0..blueprint.records.len()).map(|index| blueprint.dex(index)).collect();
        let Some((dex_files, definition)) = dex_files.zip(definition(blueprint, method)?) else {
            bail!(
                MissingCompanion,
                "the callers of method {method} are known only with every DEX of the file"
            );
        };
        let callee = Callee::new(&definition.name()?, definition.access_flags());
        // Code that an edit gave to a method was not compiled from its bytecode.
        let is_compiled = |id: MethodId| {
            blueprint.target_of(id).is_some_and(|target| blueprint.text.has_native_code(target))
                && !self.history.is_displaced(id)
        };
        let (file, key) = ((blueprint.layout, blueprint.boot.is_some()), |key: &str| {
            blueprint.key(key.as_bytes())
        });
        Ok(possible_inliners(file, key, dex_files, callee, is_compiled)?)
    }
}
