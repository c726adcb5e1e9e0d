//! The methods whose calls ART may replace with code of its own, in any release.
//!
//! Follows `runtime/intrinsics_list.h`, and before Android 6 `dex_file_method_inliner.cc`. Native
//! methods are left out.

#[rustfmt::skip]
const BY_CLASS: [(&str, &str); 17] = [
    ("java/lang/Byte", "valueOf"),
    ("java/lang/Character", "valueOf"),
    ("java/lang/Double", "doubleToLongBits isInfinite isNaN"),
    ("java/lang/Float", "floatToIntBits isInfinite isNaN"),
    ("java/lang/Integer", INTEGRAL),
    ("java/lang/Long", INTEGRAL),
    ("java/lang/Math", MATH),
    ("java/lang/Short", "reverseBytes valueOf"),
    ("java/lang/StrictMath", "abs ceil floor max min rint round sqrt"),
    ("java/lang/String", "charAt compareTo equals indexOf isEmpty length"),
    ("java/lang/StringBuffer", "append length toString"),
    ("java/lang/StringBuilder", "append length toString"),
    ("java/lang/System", "arraycopy"),
    ("java/lang/Thread", "currentThread interrupted"),
    ("java/lang/invoke/VarHandle", "acquireFence fullFence loadLoadFence releaseFence storeStoreFence"),
    ("java/lang/ref/Reference", "getReferent reachabilityFence refersTo"),
    ("libcore/util/FP16", "ceil compare floor greater greaterEquals less lessEquals max min rint toFloat toHalf"),
];
const INTEGRAL: &str = "bitCount compare divideUnsigned highestOneBit lowestOneBit numberOfLeadingZeros \
    numberOfTrailingZeros remainderUnsigned reverse reverseBytes rotateLeft rotateRight signum valueOf";
const MATH: &str =
    "abs ceil copySign floor fma max min multiplyHigh nextAfter rint round signum sqrt";
/// Nearly every method of these is one.
const WHOLE_CLASSES: [&str; 2] = ["sun/misc/Unsafe", "jdk/internal/misc/Unsafe"];

/// Whether a method of this `name` in the class with this `descriptor` is an intrinsic in any release.
pub fn is_intrinsic(descriptor: &[u8], name: &[u8]) -> bool {
    let Some(class) = descriptor.strip_prefix(b"L").and_then(|rest| rest.strip_suffix(b";")) else {
        return false;
    };
    let has_name = |names: &str| names.split_whitespace().any(|known| known.as_bytes() == name);
    WHOLE_CLASSES.iter().any(|whole| whole.as_bytes() == class)
        || BY_CLASS.iter().any(|(known, names)| known.as_bytes() == class && has_name(names))
}
