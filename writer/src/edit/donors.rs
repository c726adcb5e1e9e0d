//! Whether a method can run code that was compiled from another.
//!
//! Compiled code is handed the `ArtMethod` that was called. It finds its class and its DEX through
//! that, and with them its statics and what each index in its bytecode stands for.

use oattool_dex::Dialect;
use oattool_reader::MethodId;

use super::definitions::{convention, definition};
use crate::blueprint::Blueprint;

pub(super) const NOT_COMPARED: &str =
    "the signatures were not compared, because the DEX is not at hand";

/// How the names of the instructions start that use a string, a type, a field or a method.
/// `move-exception` stands for a handler, whose types ART takes from the called method's bytecode.
#[rustfmt::skip]
const USES_CONTEXT: [&str; 13] = [
    "const-string", "const-class", "const-method-", "check-cast", "instance-of", "new-",
    "filled-new-array", "iget", "iput", "sget", "sput", "invoke-", "move-exception",
];

/// A warning if `method` is called in another way than all the `owners` of the code.
pub(super) fn signature_warning(
    blueprint: &Blueprint<'_>,
    method: MethodId,
    owners: &[MethodId],
) -> Option<String> {
    let first = *owners.first().filter(|_| !owners.contains(&method))?;
    let known = |method| convention(blueprint, method).ok().flatten();
    let Some((own, other)) = known(method).zip(known(first)) else {
        return Some(NOT_COMPARED.to_owned());
    };
    let fits = owners.iter().any(|&owner| known(owner).as_ref() == Some(&own));
    (!fits).then(|| {
        format!(
            "the signatures differ: {method} is {own}, and the code is that of {first}, which is \
             {other}; the app is likely to crash"
        )
    })
}

/// A warning if the code of `owners` may look things up, and would do so in the wrong class.
pub(super) fn context_warning(
    blueprint: &Blueprint<'_>,
    method: MethodId,
    owners: &[MethodId],
) -> Option<String> {
    let mut first_risk = None;
    for &owner in owners {
        // They all have the same code, so one that is harmless clears it.
        if owner.class() == method.class() {
            return None;
        }
        let risk = use_of_context(blueprint, owner)?;
        first_risk.get_or_insert((owner, risk));
    }
    let (owner, risk) = first_risk?;
    let wrong = if owner.class().dex() == method.class().dex() { "class" } else { "DEX" };
    Some(format!(
        "{method} now runs the code of {owner}, which is in another {wrong} and {risk}; it will \
         resolve strings, types and statics through the wrong {wrong}"
    ))
}

/// Why the code of `owner` may depend on its class. `None` if its bytecode shows that it does not.
fn use_of_context(blueprint: &Blueprint<'_>, owner: MethodId) -> Option<String> {
    let unknown = || Some("whose bytecode is not at hand".to_owned());
    let Ok(Some(definition)) = definition(blueprint, owner) else { return unknown() };
    let Ok(code) = definition.code() else { return unknown() };
    // A native method has no bytecode, and its stub is the same for all of one signature.
    for instruction in code?.instructions(Dialect::Current) {
        let Ok(instruction) = instruction else { return unknown() };
        let name = instruction.mnemonic();
        if USES_CONTEXT.iter().any(|start| name.starts_with(start)) {
            return Some(format!("uses `{name}`"));
        }
    }
    None
}
