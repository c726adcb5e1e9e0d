//! Names of methods, and their prototypes.

use std::fmt;

use crate::base::error::{Error, Result};
use crate::base::limits::MAX_PARAMETERS;
use crate::base::mutf8::{decode_mutf8, decode_owned_mutf8};
use crate::items::file::Dex;
use crate::items::ids::type_ids;

impl<'a> Dex<'a> {
    /// The field with this index into the field ids, such as `Lcom/x/Foo;->size:I`.
    pub fn field_name(&self, id: u32) -> Result<String> {
        let field = self.field_id(id)?;
        let parts = [
            self.type_descriptor(field.class)?,
            b"->",
            self.string(field.name)?,
            b":",
            self.type_descriptor(field.kind)?,
        ];
        Ok(crate::base::mutf8::decode_owned_mutf8(parts.concat()))
    }

    /// The full name of the method with this id.
    pub fn method_name(&self, id: u32) -> Result<MethodName<'a>> {
        MethodName::read(*self, id)
    }

    /// The prototype with this id, such as `(I)V`.
    pub fn prototype(&self, id: u32) -> Result<String> {
        Ok(Prototype::read(*self, id)?.to_string())
    }
}

/// Parameter and return types. Displays as `(I)V`.
#[derive(Clone, Copy)]
struct Prototype<'a> {
    dex: Dex<'a>,
    parameters: &'a [u8],
    returns: &'a [u8],
}

impl<'a> Prototype<'a> {
    fn read(dex: Dex<'a>, id: u32) -> Result<Self> {
        let proto = dex.proto_id(id)?;
        let prototype = Self {
            dex,
            parameters: dex.type_list(proto.parameters)?,
            returns: dex.type_descriptor(proto.returns)?,
        };
        if prototype.parameters.len() / 2 > MAX_PARAMETERS {
            let problem = format_args!("more than {MAX_PARAMETERS} parameters");
            return Err(Error::new("type list", proto.parameters as usize, problem));
        }
        // Checked here so that printing cannot fail.
        for parameter in prototype.parameters() {
            parameter?;
        }
        Ok(prototype)
    }

    fn parameters(&self) -> impl Iterator<Item = Result<&'a [u8]>> + use<'a> {
        let dex = self.dex;
        type_ids(self.parameters).map(move |id| dex.type_descriptor(id))
    }

    fn append_to(&self, text: &mut Vec<u8>) {
        text.push(b'(');
        for parameter in self.parameters().flatten() {
            text.extend_from_slice(parameter);
        }
        text.push(b')');
        text.extend_from_slice(self.returns);
    }
}

impl fmt::Display for Prototype<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = Vec::new();
        self.append_to(&mut text);
        f.write_str(&decode_mutf8(&text))
    }
}

/// The class, name and signature of a method. Displays as smali does: `Lcom/x/Foo;->bar(I)V`.
///
/// The text comes from the file: escape it before it goes to a terminal.
#[derive(Clone, Copy)]
pub struct MethodName<'a> {
    class: &'a [u8],
    name: &'a [u8],
    prototype: Prototype<'a>,
}

impl<'a> MethodName<'a> {
    pub(crate) fn read(dex: Dex<'a>, id: u32) -> Result<Self> {
        let method = dex.method_id(id)?;
        Ok(Self {
            class: dex.type_descriptor(method.class)?,
            name: dex.string(method.name)?,
            prototype: Prototype::read(dex, method.proto)?,
        })
    }

    /// The descriptor of the class in MUTF-8, such as `Lcom/x/Foo;`.
    pub fn class(&self) -> &'a [u8] {
        self.class
    }

    /// The bare name in MUTF-8, such as `bar`.
    pub fn name(&self) -> &'a [u8] {
        self.name
    }

    /// The parameter and return types, such as `(I)V`.
    pub fn signature(&self) -> String {
        self.prototype.to_string()
    }

    /// The descriptor of each parameter in MUTF-8, without that of `this`.
    pub fn parameters(&self) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        self.prototype.parameters().flatten()
    }

    /// The descriptor of the return type in MUTF-8.
    pub fn return_type(&self) -> &'a [u8] {
        self.prototype.returns
    }
}

impl fmt::Display for MethodName<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&smali_name(self))
    }
}

/// `name` as it displays, without the detour through a formatter.
pub fn smali_name(name: &MethodName<'_>) -> String {
    // One pass of decoding costs less than one for every part.
    let mut text = Vec::with_capacity(256);
    for part in [name.class, b"->", name.name] {
        text.extend_from_slice(part);
    }
    name.prototype.append_to(&mut text);
    decode_owned_mutf8(text)
}

impl fmt::Debug for MethodName<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
