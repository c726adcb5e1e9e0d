//! What lies at an address, as text and JSON.

use std::borrow::Cow;
use std::fmt::{self, Display, Formatter, Write};

use oattool_reader::app::{self, BytecodeSymbol, InlinedCall, SourceLocation};
use oattool_reader::{MethodId, Oat, Place};
use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use crate::report::escape;

/// What lies at an address, or at an offset of a file with bytecode.
#[derive(Clone, Debug, Serialize)]
pub struct Symbol<'s> {
    address: u64,
    oat_offset: Option<usize>,
    kind: &'static str,
    /// From the start of the method's code, or of the trampoline.
    offset: Option<u32>,
    trampoline: Option<&'static str>,
    #[serde(serialize_with = "as_methods")]
    methods: Cow<'s, [SourceLocation]>,
    stored_name: Option<Cow<'s, str>>,
    #[serde(skip)]
    method_count: usize,
    #[serde(skip)]
    is_bytecode: bool,
}

#[derive(Serialize)]
struct Method<'s> {
    #[serde(serialize_with = "as_text")]
    id: MethodId,
    name: Option<&'s str>,
    dex_pc: Option<u32>,
    /// Whether a position is recorded for this very instruction, rather than for a later one.
    is_exact: Option<bool>,
    file: Option<&'s str>,
    line: Option<u32>,
    #[serde(serialize_with = "as_inlined")]
    inlined: &'s [InlinedCall],
}

/// A method that was inlined. It displays with its source line, and serializes as in a [`Symbol`].
#[derive(Clone, Debug)]
pub struct InlinedFrame<'s>(Cow<'s, InlinedCall>);

impl From<InlinedCall> for InlinedFrame<'_> {
    fn from(call: InlinedCall) -> Self {
        Self(Cow::Owned(call))
    }
}

impl<'s> Symbol<'s> {
    /// What a [`Symbolizer`](app::Symbolizer) of `oat` has found.
    pub fn of_code(oat: &Oat<'_>, symbol: &'s app::Symbol<'_>) -> Self {
        let (kind, offset, trampoline) = match symbol.place() {
            Place::Method(_, offset) => ("method", Some(offset), None),
            Place::MethodHeader(_) => ("method header", None, None),
            Place::Trampoline(name, offset) => ("trampoline", Some(offset), Some(name)),
            Place::Thunk => ("thunk", None, None),
            Place::Unused => ("unused code", None, None),
            Place::Tables => ("tables", None, None),
            Place::Padding => ("padding", None, None),
            _ => ("outside", None, None),
        };
        Self {
            address: symbol.address().get(),
            oat_offset: oat.offset_at(symbol.address()).map(|offset| offset.get()),
            kind,
            offset,
            trampoline,
            methods: symbol.methods().into(),
            stored_name: symbol.stored_name().map(Cow::Borrowed),
            method_count: symbol.method_count(),
            is_bytecode: false,
        }
    }

    pub(super) fn of_bytecode(symbol: &'s BytecodeSymbol) -> Self {
        Self {
            address: symbol.offset().get() as u64,
            oat_offset: None,
            kind: if symbol.distance().is_some() { "bytecode" } else { "outside" },
            offset: symbol.distance(),
            trampoline: None,
            methods: symbol.methods().into(),
            stored_name: None,
            method_count: symbol.method_count(),
            is_bytecode: true,
        }
    }

    /// The ELF address, or the file offset of bytecode.
    pub fn address(&self) -> u64 {
        self.address
    }

    /// How far it is from the start of its method's code, or of its trampoline.
    pub fn offset(&self) -> Option<u32> {
        self.offset
    }

    /// The methods that have this code, each with its source line and what was inlined there.
    pub fn methods(&self) -> &[SourceLocation] {
        &self.methods
    }

    /// The same without borrowing.
    pub fn into_owned(self) -> Symbol<'static> {
        Symbol {
            address: self.address,
            oat_offset: self.oat_offset,
            kind: self.kind,
            offset: self.offset,
            trampoline: self.trampoline,
            methods: self.methods.into_owned().into(),
            stored_name: self.stored_name.map(|name| name.into_owned().into()),
            method_count: self.method_count,
            is_bytecode: self.is_bytecode,
        }
    }

    /// Adds to `text` a description of each method that shares the code, or else one, with `between`
    /// them. What comes from the file is escaped.
    pub fn describe(&self, between: &str, text: &mut String) {
        for (index, method) in self.methods.iter().enumerate() {
            text.push_str(if index > 0 { between } else { "" });
            let start = text.len();
            let _ = self.describe_method(&Method::from(method), text);
            if let Cow::Owned(escaped) = escape(&text[start..]) {
                text.replace_range(start.., &escaped);
            }
        }
        let omitted = self.method_count - self.methods.len();
        let _ = match (self.kind, self.trampoline.zip(self.offset)) {
            (_, Some((name, offset))) => write!(text, "trampoline {name}+{offset:#x}"),
            ("outside", _) if self.is_bytecode => text.write_str("outside the bytecode"),
            ("outside", _) => text.write_str("outside the code"),
            (kind, _) if self.methods.is_empty() => text.write_str(kind),
            _ if omitted > 0 => write!(text, "{between}{omitted} more"),
            _ => Ok(()),
        };
    }

    fn describe_method(&self, method: &Method<'_>, text: &mut String) -> fmt::Result {
        let Method { id, name, dex_pc, is_exact, file, line, inlined } = method;
        if self.offset.is_none() {
            text.push_str("method header of ");
        }
        match name {
            Some(name) => text.push_str(name),
            None => write!(text, "{id}")?,
        }
        let Some(offset) = self.offset else { return Ok(()) };
        text.push_str("+0x");
        push_hex(text, offset);
        if let (None, Some(stored)) = (name, self.stored_name.as_deref()) {
            text.extend([" in ", stored]);
        }
        let before = if *is_exact == Some(true) { "" } else { "before " };
        write_place(text, before, *file, *line, *dex_pc)?;
        for call in *inlined {
            text.push_str(" > inlined ");
            write_call(text, call)?;
        }
        Ok(())
    }
}

impl<'s> From<&'s SourceLocation> for Method<'s> {
    fn from(location: &'s SourceLocation) -> Self {
        Self {
            id: location.id(),
            name: location.name(),
            dex_pc: location.dex_pc(),
            is_exact: location.dex_pc().map(|_| location.is_exact()),
            file: location.file(),
            line: location.line(),
            inlined: location.inlined(),
        }
    }
}

fn as_methods<S: Serializer>(methods: &[SourceLocation], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(methods.iter().map(Method::from))
}

fn as_inlined<S: Serializer>(calls: &[InlinedCall], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(calls.iter().map(|call| InlinedFrame(Cow::Borrowed(call))))
}

fn as_text<S: Serializer>(id: &MethodId, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(id)
}

impl Serialize for InlinedFrame<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (call, mut fields) = (&self.0, serializer.serialize_struct("Inlined", 6)?);
        fields.serialize_field("id", &call.id().map(|id| id.to_string()))?;
        fields.serialize_field("name", &call.name())?;
        fields.serialize_field("called_as", &call.called_as())?;
        fields.serialize_field("dex_pc", &call.dex_pc())?;
        fields.serialize_field("file", &call.file())?;
        fields.serialize_field("line", &call.line())?;
        fields.end()
    }
}

impl Display for InlinedFrame<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write_call(f, &self.0)
    }
}

fn write_call(f: &mut impl Write, call: &InlinedCall) -> fmt::Result {
    match (call.name(), call.called_as()) {
        (Some(name), _) => f.write_str(name)?,
        (None, Some(called)) => write!(f, "call of {called}")?,
        (None, None) => f.write_str("method")?,
    }
    write_place(f, "", call.file(), call.line(), call.dex_pc())
}

/// The most that is known of a place in the source.
fn write_place(
    f: &mut impl Write,
    prefix: &str,
    file: Option<&str>,
    line: Option<u32>,
    dex_pc: Option<u32>,
) -> fmt::Result {
    match (file, line, dex_pc) {
        (_, Some(line), _) => {
            // Nearly every frame ends so, and `write!` takes several times as long.
            let (file, mut digits) = (file.unwrap_or("unknown file"), itoa::Buffer::new());
            f.write_str(" (")?;
            f.write_str(prefix)?;
            f.write_str(file)?;
            f.write_char(':')?;
            f.write_str(digits.format(line))?;
            f.write_char(')')
        }
        (_, None, Some(pc)) => write!(f, " ({prefix}dex pc {pc:04x})"),
        (Some(file), None, None) => write!(f, " ({file})"),
        (None, None, None) => Ok(()),
    }
}

/// As `{number:x}` would, in a fraction of its time.
fn push_hex(text: &mut String, number: u32) {
    let digit_count = number.checked_ilog2().map_or(1, |bit| bit / 4 + 1);
    for place in (0..digit_count).rev() {
        text.push(char::from(b"0123456789abcdef"[(number >> (4 * place) & 0xf) as usize]));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hex_has_no_leading_zeros() {
        for number in [0, 9, 0xf, 0x10, 0xabc, 0x1000, u32::MAX] {
            let mut text = String::new();
            push_hex(&mut text, number);
            assert_eq!(text, format!("{number:x}"));
        }
    }
}
