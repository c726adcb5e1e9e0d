//! The value that a method is to return, from its text and the method's return type.

use oattool_dex::internal::Constant;

use crate::error::{Result, bail};

/// Fails unless a method whose return type has this `descriptor` can return what `text` says.
pub(super) fn constant_of(text: &str, descriptor: &[u8]) -> Result<Constant> {
    let narrow =
        |bits, is_signed| integer(text, bits, is_signed).map(|it| Constant::Narrow(it as i32));
    let (constant, kind, wanted) = match descriptor {
        b"V" => ((text == "void").then_some(Constant::Void), "void", "`void`"),
        b"Z" => (
            text.parse().ok().map(|it: bool| Constant::Narrow(it.into())),
            "a boolean",
            "`true` or `false`",
        ),
        b"B" => (narrow(8, true), "a byte", "a whole number from -128 to 127"),
        b"S" => (narrow(16, true), "a short", "a whole number from -32768 to 32767"),
        b"C" => (narrow(16, false), "a char", "a whole number from 0 to 65535"),
        b"I" => (narrow(32, true), "an int", "a whole number of 32 bits"),
        b"J" => {
            (integer(text, 64, true).map(Constant::Wide), "a long", "a whole number of 64 bits")
        }
        b"F" => {
            let number = text.parse::<f32>().ok().filter(|it| !overflows(text, it.is_infinite()));
            (number.map(|it| Constant::Narrow(it.to_bits() as i32)), "a float", "a number")
        }
        b"D" => {
            let number = text.parse::<f64>().ok().filter(|it| !overflows(text, it.is_infinite()));
            (number.map(|it| Constant::Wide(it.to_bits() as i64)), "a double", "a number")
        }
        _ => ((text == "null").then_some(Constant::Null), "an object", "`null`"),
    };
    match constant {
        Some(constant) => Ok(constant),
        None => {
            bail!(InvalidInput, "it returns {kind}, so the value must be {wanted}, not `{text}`")
        }
    }
}

/// Decimal, or hex after `0x`. As in Java, hex may spell the bits of a negative number.
fn integer(text: &str, bits: u32, is_signed: bool) -> Option<i64> {
    let (sign, digits) = text.strip_prefix('-').map_or((1, text), |digits| (-1, digits));
    let hex = digits.strip_prefix("0x").or(digits.strip_prefix("0X"));
    let size =
        u64::from_str_radix(hex.unwrap_or(digits), if hex.is_some() { 16 } else { 10 }).ok()?;
    let (mut number, half) = (sign * i128::from(size), 1 << (bits - 1));
    if is_signed && hex.is_some() && (half..2 * half).contains(&number) {
        number -= 2 * half;
    }
    if is_signed { -half..half } else { 0..2 * half }.contains(&number).then_some(number as i64)
}

fn overflows(text: &str, is_infinite: bool) -> bool {
    is_infinite && text.contains(|character: char| character.is_ascii_digit())
}

#[cfg(test)]
mod tests {
    use super::Constant::*;
    use super::constant_of;

    #[test]
    fn a_value_must_fit_its_type() {
        for (text, kind, constant) in [
            ("true", "Z", Some(Narrow(1))),
            ("1", "Z", None),
            ("true", "I", None),
            ("128", "B", None),
            ("0xff", "B", Some(Narrow(-1))),
            ("-1", "C", None),
            ("65535", "C", Some(Narrow(65535))),
            ("2147483648", "I", None),
            ("1.5", "I", None),
            ("-0x8000000000000000", "J", Some(Wide(i64::MIN))),
            ("2", "F", Some(Narrow(0x4000_0000))),
            ("1e39", "F", None),
            ("0", "[I", None),
            ("null", "V", None),
        ] {
            assert_eq!(constant_of(text, kind.as_bytes()).ok(), constant, "{text} as {kind}");
        }
    }
}
