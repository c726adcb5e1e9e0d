//! Bytecode as text, spelled as `dexdump -d` spells it. Follows ART's `dexdump/dexdump.cc`.

use std::fmt::{self, Formatter};

use crate::base::cursor::{u16_at, u32_at};
use crate::base::dialect::Dialect;
use crate::base::error::{Error, Result};
use crate::base::mutf8::decode_mutf8;
use crate::base::opcode::{self, Format, Reference};
use crate::items::file::Dex;

/// The instructions and payloads of a method, in order. Ends after its first error.
#[derive(Clone, Debug)]
pub struct Instructions<'a> {
    pub(crate) dex: Dex<'a>,
    pub(crate) dialect: Dialect,
    pub(crate) rest: &'a [u8],
    pub(crate) offset: usize,
    pub(crate) pc: u32,
}

impl<'a> Iterator for Instructions<'a> {
    type Item = Result<Instruction<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        let rest = std::mem::take(&mut self.rest);
        if rest.is_empty() {
            return None;
        }
        let Some(size) = self.dialect.size_of_first(rest) else {
            let problem = "runs past the end of its method";
            return Some(Err(Error::new("instruction", self.offset, problem)));
        };
        let instruction =
            Instruction { dex: self.dex, dialect: self.dialect, bytes: &rest[..size], pc: self.pc };
        self.rest = &rest[size..];
        self.offset += size;
        self.pc += (size / 2) as u32;
        Some(Ok(instruction))
    }
}

impl std::iter::FusedIterator for Instructions<'_> {}

/// One instruction or payload. Displays as `dexdump -d` does, such as
/// `const-string v0, "hi" // string@0003`; an index that leads nowhere shows as `<string?>`.
///
/// Names and strings come from the file: escape the text before it goes to a terminal.
#[derive(Clone, Copy, Debug)]
pub struct Instruction<'a> {
    dex: Dex<'a>,
    dialect: Dialect,
    bytes: &'a [u8],
    pc: u32,
}

impl<'a> Instruction<'a> {
    /// Its position in the method, in 16-bit code units.
    pub fn pc(&self) -> u32 {
        self.pc
    }

    /// Its encoding. The first byte is the opcode.
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// Its name, such as `invoke-virtual` or `packed-switch-data`.
    pub fn mnemonic(&self) -> &'static str {
        match self.unit(0) {
            opcode::PACKED_SWITCH_DATA => "packed-switch-data",
            opcode::SPARSE_SWITCH_DATA => "sparse-switch-data",
            opcode::ARRAY_DATA => "array-data",
            _ => self.dialect.name(self.bytes[0]),
        }
    }

    /// The format of its operands, and what its index refers to.
    pub(crate) fn shape(&self) -> (Format, Reference) {
        opcode::shape(self.dialect.alike(self.bytes[0]))
    }

    fn unit(&self, index: usize) -> u16 {
        u16_at(self.bytes, 2 * index)
    }

    fn write_operands(&self, f: &mut Formatter<'_>) -> fmt::Result {
        use Format::*;
        let (opcode, aa) = (self.bytes[0], self.bytes[1]);
        let (a, b) = (aa & 15, aa >> 4);
        let second = || self.unit(1);
        let word = || u32_at(self.bytes, 2);
        match self.shape().0 {
            F10x if opcode != opcode::NOP => Ok(()),
            F10x if self.bytes.len() == 2 => f.write_str(" // spacer"),
            F10x => write!(f, " ({} units)", self.bytes.len() / 2),
            F11x => write!(f, " v{aa}"),
            F12x => write!(f, " v{a}, v{b}"),
            F22x => write!(f, " v{aa}, v{}", second()),
            F32x => write!(f, " v{}, v{}", second(), self.unit(2)),
            F23x => write!(f, " v{aa}, v{}, v{}", self.bytes[2], self.bytes[3]),
            F11n => write!(f, " v{a}, #int {0} // #{0:x}", aa as i8 >> 4),
            F21s => write!(f, " v{aa}, #int {0} // #{0:x}", second() as i16),
            F22s => write!(f, " v{a}, v{b}, #int {0} // #{0:04x}", second() as i16),
            F22b => {
                let (source, value) = (self.bytes[2], self.bytes[3] as i8);
                write!(f, " v{aa}, v{source}, #int {value} // #{value:02x}")
            }
            F21h => {
                let high = second() as i16;
                let (kind, shift) = if opcode == 0x15 { ("int", 16) } else { ("long", 48) };
                write!(f, " v{aa}, #{kind} {} // #{high:x}", i64::from(high) << shift)
            }
            F31i => {
                let value = f32::from_bits(word());
                let value = general(value.into(), value.is_sign_negative());
                write!(f, " v{aa}, #float {value} // #{:08x}", word())
            }
            F51l => {
                let bits = u64::from(word()) | u64::from(u32_at(self.bytes, 6)) << 32;
                let value = general(f64::from_bits(bits), bits >> 63 != 0);
                write!(f, " v{aa}, #double {value} // #{bits:016x}")
            }
            F10t => self.write_branch(f, (aa as i8).into()),
            F20t => self.write_branch(f, second() as i16),
            F21t => write!(f, " v{aa},").and_then(|()| self.write_branch(f, second() as i16)),
            F22t => write!(f, " v{a}, v{b},").and_then(|()| self.write_branch(f, second() as i16)),
            F30t => write!(f, " #{:08x}", word()),
            F31t => {
                let target = self.pc.wrapping_add(word());
                write!(f, " v{aa}, {target:08x} // +{:08x}", word())
            }
            F21c => write!(f, " v{aa}, ").and_then(|()| self.write_index(f, second().into(), 4)),
            F31c => write!(f, " v{aa}, ").and_then(|()| self.write_index(f, word(), 8)),
            F22c => {
                write!(f, " v{a}, v{b}, ")?;
                self.write_index(f, second().into(), 4)
            }
            F35c | F45cc => {
                let nibbles = u32::from(self.unit(2)) | u32::from(a) << 16;
                self.write_call(f, (0..b.min(5)).map(|i| nibbles >> (4 * i) & 15))
            }
            F3rc | F4rcc => {
                let first = u32::from(self.unit(2));
                self.write_call(f, first..first + u32::from(aa))
            }
        }
    }

    fn write_branch(&self, f: &mut Formatter<'_>, distance: i16) -> fmt::Result {
        let target = self.pc.wrapping_add_signed(distance.into());
        let sign = if distance < 0 { '-' } else { '+' };
        write!(f, " {target:04x} // {sign}{:04x}", distance.unsigned_abs())
    }

    fn write_call(
        &self,
        f: &mut Formatter<'_>,
        registers: impl Iterator<Item = u32>,
    ) -> fmt::Result {
        f.write_str(" {")?;
        for (position, register) in registers.enumerate() {
            write!(f, "{}v{register}", if position == 0 { "" } else { ", " })?;
        }
        f.write_str("}, ")?;
        self.write_index(f, self.unit(1).into(), 4)
    }

    fn write_index(&self, f: &mut Formatter<'_>, index: u32, digits: usize) -> fmt::Result {
        let dex = self.dex;
        let proto = |id| dex.prototype(id);
        let (kind, text) = match self.shape().1 {
            Reference::None => return Ok(()),
            Reference::FieldOffset => return write!(f, "[obj+{index:04x}]"),
            Reference::VtableSlot if self.mnemonic().starts_with("execute-inline") => {
                return write!(f, "[{index:04x}] // inline #{index:04x}");
            }
            Reference::VtableSlot => return write!(f, "[{index:04x}] // vtable #{index:04x}"),
            Reference::CallSite => return write!(f, "call_site@{index:04x}"),
            Reference::MethodHandle => return write!(f, "method_handle@{index:04x}"),
            Reference::MethodAndProto => {
                let proto_id = self.unit(3);
                let method = method_text(dex, index).unwrap_or_else(|_| "<method?>".into());
                let proto = proto(proto_id.into()).unwrap_or_else(|_| "<proto?>".into());
                return write!(f, "{method}, {proto} // method@{index:04x}, proto@{proto_id:04x}");
            }
            Reference::String => {
                let quoted = |text| format!("\"{}\"", decode_mutf8(text));
                ("string", dex.string(index).map(quoted))
            }
            Reference::Type => ("type", type_text(dex, index)),
            Reference::Field => ("field", field_text(dex, index)),
            Reference::Method => ("method", method_text(dex, index)),
            Reference::Proto => ("proto", proto(index)),
        };
        let text = text.unwrap_or_else(|_| format!("<{kind}?>"));
        write!(f, "{text} // {kind}@{index:0digits$x}")
    }
}

impl fmt::Display for Instruction<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(self.mnemonic())?;
        self.write_operands(f)
    }
}

fn type_text(dex: Dex<'_>, id: u32) -> Result<String> {
    Ok(decode_mutf8(dex.type_descriptor(id)?).into_owned())
}

fn field_text(dex: Dex<'_>, id: u32) -> Result<String> {
    let field = dex.field_id(id)?;
    let class = type_text(dex, field.class)?;
    let kind = type_text(dex, field.kind)?;
    let name = decode_mutf8(dex.string(field.name)?);
    Ok(format!("{class}.{name}:{kind}"))
}

fn method_text(dex: Dex<'_>, id: u32) -> Result<String> {
    let method = dex.method_name(id)?;
    let (class, name) = (decode_mutf8(method.class()), decode_mutf8(method.name()));
    Ok(format!("{class}.{name}:{}", method.signature()))
}

/// C's `%g`: six significant digits, with an exponent only for very small and large values.
/// The sign comes apart, as widening a NaN need not keep it.
fn general(value: f64, negative: bool) -> String {
    let sign = if negative { "-" } else { "" };
    let value = value.abs();
    let trim = |digits: &str| match digits.contains('.') {
        true => digits.trim_end_matches('0').trim_end_matches('.').to_owned(),
        false => digits.to_owned(),
    };
    let scientific = format!("{value:.5e}");
    let Some((mantissa, exponent)) = scientific.split_once('e') else {
        return format!("{sign}{}", scientific.to_lowercase());
    };
    match exponent.parse::<i32>().unwrap_or(0) {
        exponent @ -4..=5 => {
            let decimals = (5 - exponent) as usize;
            format!("{sign}{}", trim(&format!("{value:.decimals$}")))
        }
        exponent => format!("{sign}{}e{exponent:+03}", trim(mantissa)),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn floats_print_as_in_c() {
        for (value, text) in [
            (0.0, "0"),
            (-1.5, "-1.5"),
            (100_000.0, "100000"),
            (999_999.5, "1e+06"),
            (0.000_123_456_78, "0.000123457"),
            (1.401_298_46e-45, "1.4013e-45"),
            (f64::NEG_INFINITY, "-inf"),
            (f64::NAN, "nan"),
        ] {
            assert_eq!(super::general(value, value < 0.0), text);
        }
    }
}
