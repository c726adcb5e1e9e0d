//! Which access flags go together.

use crate::base::access::*;
use crate::classes::class::Member;

/// What is wrong with the flags of a member.
pub(super) type Verdict = Result<(), &'static str>;

/// The class that a member is in.
#[derive(Clone, Copy)]
pub(super) struct Owner {
    pub(super) access_flags: u32,
    /// From version 037 on ART refuses some faults that it had only warned of.
    pub(super) is_strict: bool,
}

impl Owner {
    fn is_interface(self) -> bool {
        self.access_flags & INTERFACE != 0
    }
}

fn require(holds: bool, problem: &'static str) -> Verdict {
    if holds { Ok(()) } else { Err(problem) }
}

fn check_common(flags: u32, known: u32) -> Verdict {
    require(flags & !known == 0, "has unknown access flags")?;
    require((flags & VISIBILITY).count_ones() <= 1, "has more than one visibility")
}

pub(super) fn check_field(field: &Member, owner: Owner) -> Verdict {
    let flags = field.access_flags;
    check_common(flags, JAVA_FLAGS)?;
    require((flags & STATIC != 0) == field.is_direct, "is in the wrong list")?;
    if owner.is_interface() {
        let constant = PUBLIC | STATIC | FINAL;
        let is_constant =
            flags & constant == constant && flags & (VOLATILE | TRANSIENT | ENUM) == 0;
        return require(is_constant || !owner.is_strict, "is in an interface, but no constant");
    }
    require(flags & (VOLATILE | FINAL) != VOLATILE | FINAL, "is both volatile and final")
}

pub(super) fn check_method(method: &Member, name: &[u8], owner: Owner) -> Verdict {
    let flags = method.access_flags;
    let has = |any: u32| flags & any != 0;
    check_common(flags, JAVA_FLAGS | CONSTRUCTOR | DECLARED_SYNCHRONIZED)?;

    let is_constructor = name.starts_with(b"<");
    require(!is_constructor || name == b"<init>" || name == b"<clinit>", "has a reserved name")?;
    require(is_constructor || !has(CONSTRUCTOR), "is marked as a constructor, but is none")?;
    let is_direct = is_constructor || has(STATIC | PRIVATE);
    require(is_direct == method.is_direct, "is in the wrong list")?;

    let has_code = method.code_offset != 0;
    require(has_code != has(NATIVE | ABSTRACT), "must have code, or else be native or abstract")?;
    let forbidden = PRIVATE | STATIC | FINAL | NATIVE | STRICT | SYNCHRONIZED;
    require(!has(ABSTRACT) || !has(forbidden), "has flags that an abstract method cannot have")?;
    let forbidden = STATIC | FINAL | SYNCHRONIZED | BRIDGE;
    let is_instance_constructor = has_code && name == b"<init>";
    require(!is_instance_constructor || !has(forbidden), "has flags that no constructor can have")?;

    if owner.is_strict && is_constructor {
        require(has(STATIC) == (name == b"<clinit>"), "is a constructor of the wrong kind")?;
        require(has_code, "is a constructor without code")?;
    }
    if owner.is_strict && owner.is_interface() {
        require(has(PUBLIC | STATIC | PRIVATE), "is in an interface, but not public")?;
        let is_public_abstract = has(PUBLIC) && has(ABSTRACT);
        require(has_code || is_public_abstract, "is in an interface, but not public abstract")?;
    }
    Ok(())
}
