//! What the DEX says about a method of a blueprint.

use oattool_dex::Method;
use oattool_reader::MethodId;

use crate::blueprint::Blueprint;
use crate::error::{Error, ErrorKind, Result};

const ACC_STATIC: u32 = 8;

/// The method in its DEX; `None` if that is not at hand.
pub(super) fn definition<'b>(
    blueprint: &'b Blueprint<'_>,
    method: MethodId,
) -> Result<Option<Method<'b>>> {
    let Some(class) = blueprint.dex_class(method.class()) else {
        return Ok(None);
    };
    match class.methods().nth(method.position() as usize) {
        Some(definition) => Ok(Some(definition?)),
        None => Err(no_such_method(method, class.method_count()?)),
    }
}

/// What decides how a method is called, such as `static (I)V`; `None` without its DEX.
pub(super) fn convention(blueprint: &Blueprint<'_>, method: MethodId) -> Result<Option<String>> {
    let Some(definition) = definition(blueprint, method)? else {
        return Ok(None);
    };
    let is_static = if definition.access_flags() & ACC_STATIC != 0 { "static " } else { "" };
    let is_native = if definition.is_native() { "native " } else { "" };
    Ok(Some(format!("{is_static}{is_native}{}", definition.name()?.signature())))
}

pub(super) fn no_such_method(method: MethodId, count: u32) -> Error {
    let problem =
        format_args!("method {method} does not exist: its class has no more than {count} methods");
    Error::new(ErrorKind::NotFound, problem)
}

/// Its id, and after that its name if its DEX is at hand.
pub(super) fn name_of(blueprint: &Blueprint<'_>, method: MethodId) -> String {
    match definition(blueprint, method).ok().flatten().and_then(|found| found.name().ok()) {
        Some(name) => format!("{method} {name}"),
        None => method.to_string(),
    }
}
