//! The access flags of classes, fields and methods. Follows ART's `libdexfile/dex/modifiers.h`.

pub(crate) const PUBLIC: u32 = 0x1;
pub(crate) const PRIVATE: u32 = 0x2;
pub(crate) const PROTECTED: u32 = 0x4;
pub(crate) const STATIC: u32 = 0x8;
pub(crate) const FINAL: u32 = 0x10;
pub(crate) const SYNCHRONIZED: u32 = 0x20;
/// Of a field. On a method the same bit is [`BRIDGE`].
pub(crate) const VOLATILE: u32 = 0x40;
pub(crate) const BRIDGE: u32 = 0x40;
/// Of a field. On a method the same bit says that it takes variable arguments.
pub(crate) const TRANSIENT: u32 = 0x80;
pub(crate) const NATIVE: u32 = 0x100;
pub(crate) const INTERFACE: u32 = 0x200;
pub(crate) const ABSTRACT: u32 = 0x400;
pub(crate) const STRICT: u32 = 0x800;
pub(crate) const SYNTHETIC: u32 = 0x1000;
pub(crate) const ENUM: u32 = 0x4000;
pub(crate) const CONSTRUCTOR: u32 = 0x1_0000;
pub(crate) const DECLARED_SYNCHRONIZED: u32 = 0x2_0000;

/// At most one of these may be set.
pub(crate) const VISIBILITY: u32 = PUBLIC | PRIVATE | PROTECTED;
/// The bits that a Java class file has too.
pub(crate) const JAVA_FLAGS: u32 = 0xffff;
