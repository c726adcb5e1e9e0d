//! Names of methods, and their prototypes.

use std::fmt;

use crate::cursor::{u16_at, u32_at};
use crate::header::Table;
use crate::limits::MAX_PARAMETERS;
use crate::{Dex, Error, Result, decode_mutf8};

/// Parameter and return types. Displays as `(I)V`.
#[derive(Clone, Copy)]
pub(crate) struct Prototype<'a> {
    dex: Dex<'a>,
    parameters: &'a [u8],
    returns: &'a [u8],
}

impl<'a> Prototype<'a> {
    pub(crate) fn read(dex: Dex<'a>, id: u32) -> Result<Self> {
        let entry = dex.entry(Table::PROTOS, id)?;
        let list = u32_at(entry, 8);
        let prototype = Self {
            dex,
            parameters: dex.type_list(list)?,
            returns: dex.type_descriptor(u32_at(entry, 4))?,
        };
        if prototype.parameters.len() / 2 > MAX_PARAMETERS {
            let problem = format_args!("more than {MAX_PARAMETERS} parameters");
            return Err(Error::new("type list", list as usize, problem));
        }
        // Checked here so that printing cannot fail.
        for parameter in prototype.parameters() {
            parameter?;
        }
        Ok(prototype)
    }

    fn parameters(&self) -> impl Iterator<Item = Result<&'a [u8]>> {
        (self.parameters.chunks_exact(2)).map(|id| self.dex.type_descriptor(u16_at(id, 0).into()))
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
        let entry = dex.entry(Table::METHODS, id)?;
        Ok(Self {
            class: dex.type_descriptor(u16_at(entry, 0).into())?,
            name: dex.string(u32_at(entry, 4))?,
            prototype: Prototype::read(dex, u16_at(entry, 2).into())?,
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
}

impl fmt::Display for MethodName<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // One pass of decoding and one write cost less than one of each for every part.
        let mut text = Vec::with_capacity(256);
        for part in [self.class, b"->", self.name] {
            text.extend_from_slice(part);
        }
        self.prototype.append_to(&mut text);
        f.pad(&decode_mutf8(&text))
    }
}

impl fmt::Debug for MethodName<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
