//! The methods that Dalvik has built in, in the order of `vm/InlineNative.cpp`.

use crate::deodex::instruction::op::{INVOKE_DIRECT, INVOKE_STATIC, INVOKE_VIRTUAL};
use crate::deodex::instruction::width;

/// One method that `execute-inline` can stand for.
pub(crate) struct Inline {
    /// The opcode with which it was called.
    pub(crate) opcode: u8,
    pub(crate) class: &'static str,
    pub(crate) name: &'static str,
    pub(crate) prototype: &'static str,
}

impl Inline {
    /// The number of registers that a call passes.
    pub(crate) fn argument_count(&self) -> usize {
        let parameters = self.prototype[1..].split(')').next().unwrap_or_default();
        // Each has numbers only, or one reference.
        let count = if parameters.ends_with(';') { 1 } else { parameters.bytes().map(width).sum() };
        count + usize::from(self.opcode != INVOKE_STATIC)
    }
}

const MATH: &str = "Ljava/lang/Math;";
const STRICT_MATH: &str = "Ljava/lang/StrictMath;";
const FLOAT: &str = "Ljava/lang/Float;";
const DOUBLE: &str = "Ljava/lang/Double;";

const fn function(class: &'static str, name: &'static str, prototype: &'static str) -> Inline {
    Inline { opcode: INVOKE_STATIC, class, name, prototype }
}

const fn of_string(name: &'static str, prototype: &'static str) -> Inline {
    Inline { opcode: INVOKE_VIRTUAL, class: "Ljava/lang/String;", name, prototype }
}

const EMPTY: Inline =
    function("Lorg/apache/harmony/dalvik/NativeTestTarget;", "emptyInlineMethod", "()V");

pub(super) const FROYO: [Inline; 16] = [
    EMPTY,
    of_string("charAt", "(I)C"),
    of_string("compareTo", "(Ljava/lang/String;)I"),
    of_string("equals", "(Ljava/lang/Object;)Z"),
    of_string("indexOf", "(I)I"),
    of_string("indexOf", "(II)I"),
    of_string("length", "()I"),
    function(MATH, "abs", "(I)I"),
    function(MATH, "abs", "(J)J"),
    function(MATH, "abs", "(F)F"),
    function(MATH, "abs", "(D)D"),
    function(MATH, "min", "(II)I"),
    function(MATH, "max", "(II)I"),
    function(MATH, "sqrt", "(D)D"),
    function(MATH, "cos", "(D)D"),
    function(MATH, "sin", "(D)D"),
];

/// Android 4.1 added those of `StrictMath` at the end, so one list serves from 2.3 on.
pub(super) const GINGERBREAD: [Inline; 29] = [
    EMPTY,
    of_string("charAt", "(I)C"),
    of_string("compareTo", "(Ljava/lang/String;)I"),
    of_string("equals", "(Ljava/lang/Object;)Z"),
    Inline { opcode: INVOKE_DIRECT, ..of_string("fastIndexOf", "(II)I") },
    of_string("isEmpty", "()Z"),
    of_string("length", "()I"),
    function(MATH, "abs", "(I)I"),
    function(MATH, "abs", "(J)J"),
    function(MATH, "abs", "(F)F"),
    function(MATH, "abs", "(D)D"),
    function(MATH, "min", "(II)I"),
    function(MATH, "max", "(II)I"),
    function(MATH, "sqrt", "(D)D"),
    function(MATH, "cos", "(D)D"),
    function(MATH, "sin", "(D)D"),
    function(FLOAT, "floatToIntBits", "(F)I"),
    function(FLOAT, "floatToRawIntBits", "(F)I"),
    function(FLOAT, "intBitsToFloat", "(I)F"),
    function(DOUBLE, "doubleToLongBits", "(D)J"),
    function(DOUBLE, "doubleToRawLongBits", "(D)J"),
    function(DOUBLE, "longBitsToDouble", "(J)D"),
    function(STRICT_MATH, "abs", "(I)I"),
    function(STRICT_MATH, "abs", "(J)J"),
    function(STRICT_MATH, "abs", "(F)F"),
    function(STRICT_MATH, "abs", "(D)D"),
    function(STRICT_MATH, "min", "(II)I"),
    function(STRICT_MATH, "max", "(II)I"),
    function(STRICT_MATH, "sqrt", "(D)D"),
];
