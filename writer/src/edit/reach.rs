//! Where new machine code will not run, or is no code at all.

use oattool_reader::MethodId;

use super::definitions::name_of;
use super::machine_code::why_not_code;
use super::model::Model;
use crate::warning::WarningKind;

/// How many callers a warning names.
const MOST_NAMED: usize = 20;

/// # Whether the edits take effect
impl Model<'_> {
    /// For the methods that were given other machine code: the callers that do not follow, where ART
    /// runs their bytecode instead, and bytes that are not code. This reads all the bytecode, so it is
    /// not among the [warnings of the output](crate::Output::warnings).
    pub fn doubts(&self) -> Vec<(WarningKind, String)> {
        let methods = self.methods_with_other_code();
        let mut doubts = Vec::new();
        for &method in &methods {
            doubts.extend(
                self.doubt_about_bytes(method).map(|doubt| (WarningKind::UnfitCode, doubt)),
            );
            doubts.extend(
                self.doubt_about_callers(method).map(|doubt| (WarningKind::Callers, doubt)),
            );
        }
        if !methods.is_empty() {
            doubts.extend(
                self.where_bytecode_runs().map(|doubt| (WarningKind::Bytecode, doubt.to_owned())),
            );
        }
        doubts
    }

    fn doubt_about_bytes(&self, method: MethodId) -> Option<String> {
        let (text, isa) = (&self.blueprint.text, self.blueprint.isa);
        let start = text.code_start(self.blueprint.target_of(method)?);
        let reason =
            why_not_code(isa, &text.added.iter().find(|added| added.start == start)?.code)?;
        Some(format!("what method {method} was given is not code for {isa}: {reason}"))
    }

    fn doubt_about_callers(&self, method: MethodId) -> Option<String> {
        let callers = match self.compiled_callers(method) {
            Ok(callers) if callers.is_empty() => return None,
            Ok(callers) => callers,
            Err(error) => {
                return Some(format!("a caller that has inlined it keeps the old method: {error}"));
            }
        };
        let names: Vec<_> =
            callers.iter().take(MOST_NAMED).map(|&it| name_of(&self.blueprint, it)).collect();
        let more =
            callers.len().checked_sub(MOST_NAMED + 1).map(|more| format!(" and {} more", more + 1));
        Some(format!(
            "method {method} may be inlined in, or called directly by, {}{}; the edit does not reach those calls",
            names.join(", "),
            more.unwrap_or_default()
        ))
    }

    fn where_bytecode_runs(&self) -> Option<&'static str> {
        let has_jit = self.blueprint.layout.rules.has_jit;
        match self.blueprint.key(b"debuggable") == Some(b"true") {
            true => Some(
                "the file is debuggable, so ART may run the old bytecode in the place of the new code",
            ),
            false if has_jit => Some(
                "the JIT inlines a method from its bytecode, and a debugger or an outdated OAT file makes \
                 ART interpret that; the new code does not run there",
            ),
            false => None,
        }
    }
}
