//! Telling the methods that javac makes up from those that a programmer wrote.

use crate::base::access::{BRIDGE, CONSTRUCTOR, ENUM, STATIC, SYNTHETIC};
use crate::base::error::Result;
use crate::base::header::class_def;
use crate::passes::convert::{Method, Plan};

/// Why a method exists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    EnumValues,
    EnumValueOf,
    /// It stands in the source, or is a default constructor.
    Declared,
    /// It passes a call on, to a method with other erased types or in a class that is not public.
    Bridge,
    /// The body of a lambda, `lambda$name$N`, with its N.
    Lambda(u32),
    Helper(Helper),
    ClassInitializer,
}

/// A method that javac adds to a class at the moment when some code first needs it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Helper {
    /// `access$NNKK` lets a nested class use private member number NN in the way KK.
    Accessor { number: u32, operation: u32 },
    /// It lets a nested class use a private constructor. It takes up a number without showing it.
    Constructor,
    /// `$closeResource` for try-with-resources, or `class$` for class literals before Java 5.
    Unnumbered,
}

impl Role {
    pub(super) fn of(plan: &Plan<'_>, method: &Method<'_>) -> Result<Self> {
        let has = |flags| method.access_flags & flags == flags;
        let name = || plan.dex.string(plan.dex.method_id(method.id)?.name);
        Ok(if has(CONSTRUCTOR | STATIC) {
            Self::ClassInitializer
        } else if has(CONSTRUCTOR | SYNTHETIC) {
            Self::Helper(Helper::Constructor)
        } else if has(SYNTHETIC) {
            Self::by_name(name()?).unwrap_or(if has(BRIDGE) {
                Self::Bridge
            } else {
                Self::Declared
            })
        } else if has(STATIC) && is_in_enum(plan, method)? {
            let proto = plan.dex.proto_id(plan.dex.method_id(method.id)?.proto)?;
            match (name()?, plan.dex.type_list(proto.parameters)?) {
                (b"values", []) => Self::EnumValues,
                (b"valueOf", &[low, high]) if is_string(plan, [low, high])? => Self::EnumValueOf,
                _ => Self::Declared,
            }
        } else {
            Self::Declared
        })
    }

    fn by_name(name: &[u8]) -> Option<Self> {
        if name == b"$closeResource" || name == b"class$" {
            return Some(Self::Helper(Helper::Unnumbered));
        }
        let digits = name.rsplit(|&byte| byte == b'$').next()?;
        let number: u32 = str::from_utf8(digits).ok()?.parse().ok()?;
        if name.starts_with(b"access$") {
            Some(Self::Helper(Helper::Accessor { number: number / 100, operation: number % 100 }))
        } else {
            name.starts_with(b"lambda$").then_some(Self::Lambda(number))
        }
    }
}

fn is_in_enum(plan: &Plan<'_>, method: &Method<'_>) -> Result<bool> {
    Ok(plan.dex.class(method.class)?.field(class_def::ACCESS_FLAGS) & ENUM != 0)
}

fn is_string(plan: &Plan<'_>, type_id: [u8; 2]) -> Result<bool> {
    Ok(plan.dex.type_descriptor(u16::from_le_bytes(type_id).into())? == b"Ljava/lang/String;")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn synthetic_methods_are_known_by_name() {
        let accessor = Role::Helper(Helper::Accessor { number: 13, operation: 2 });
        assert_eq!(Role::by_name(b"access$1302"), Some(accessor));
        assert_eq!(Role::by_name(b"lambda$onCreate$7"), Some(Role::Lambda(7)));
        assert_eq!(Role::by_name(b"access$getName"), None);
    }
}
