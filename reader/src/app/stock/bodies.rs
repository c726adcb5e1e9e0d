//! The methods of a file by their code, and the little that is read from their bytecode.

use oattool_dex::{Dialect, Instruction};

use crate::app::companions::App;
use crate::app::members::AppMethod;
use crate::base::Result;
use crate::code::Code;

/// All methods of a file.
pub(super) struct Compiled<'s> {
    /// Those with machine code, by its place.
    pub(super) with_code: Vec<(Code<'s>, AppMethod<'s>)>,
    /// Those that have only bytecode, by their ids.
    pub(super) without_code: Vec<AppMethod<'s>>,
}

impl<'s> Compiled<'s> {
    pub(super) fn of(app: &'s App<'_>) -> Result<Self> {
        let (mut with_code, mut without_code) = (Vec::new(), Vec::new());
        // A file that was only verified has nothing to compare its methods with.
        let methods = if app.oat().text().is_empty() { Vec::new() } else { app.methods()? };
        for method in methods {
            match method.code()? {
                Some(code) => with_code.push((code, method)),
                None if method.definition().is_some_and(|it| !it.is_abstract()) => {
                    without_code.push(method)
                }
                None => {}
            }
        }
        with_code.sort_by_key(|(code, _)| code.start());
        Ok(Self { with_code, without_code })
    }

    /// Each piece of code, with the methods that share it.
    pub(super) fn groups(&self) -> impl Iterator<Item = &[(Code<'s>, AppMethod<'s>)]> {
        self.with_code.chunk_by(|a, b| a.0.start() == b.0.start())
    }
}

pub(super) fn bytecode<'s>(method: &AppMethod<'s>) -> Option<oattool_dex::Code<'s>> {
    method.definition()?.code().ok()?
}

pub(super) fn instructions<'s>(
    code: &oattool_dex::Code<'s>,
) -> impl Iterator<Item = Instruction<'s>> {
    code.instructions(Dialect::Current).map_while(|instruction| instruction.ok())
}

/// What a method that does nothing else returns: the bits of a constant, or `None` for nothing.
pub(super) fn constant_of(code: &[u8]) -> Option<Option<i64>> {
    let (value, rest) = match code {
        // 0x73 is the quickened form.
        [0x0e | 0x73, 0] => return Some(None),
        [0x12, both, rest @ ..] => (i64::from(*both as i8 >> 4), rest),
        [0x13 | 0x16, _, a, b, rest @ ..] => (i16::from_le_bytes([*a, *b]).into(), rest),
        [0x14 | 0x17, _, a, b, c, d, rest @ ..] => {
            (i32::from_le_bytes([*a, *b, *c, *d]).into(), rest)
        }
        _ => return None,
    };
    let register = if code[0] == 0x12 { code[1] & 15 } else { code[1] };
    // Both widths may be loaded by one instruction, which says nothing of the bits above.
    matches!(rest, [0x0f..=0x11, returned] if *returned == register)
        .then_some(Some(value & 0xffff_ffff))
}

#[cfg(test)]
mod tests {
    use super::constant_of;

    #[test]
    fn a_constant_counts_only_if_it_is_what_is_returned() {
        assert_eq!(constant_of(&[0x12, 0xf0, 0x0f, 0]), Some(Some(0xffff_ffff)));
        assert_eq!(constant_of(&[0x13, 1, 42, 0, 0x0f, 1]), Some(Some(42)));
        assert_eq!(constant_of(&[0x13, 1, 42, 0, 0x0f, 2]), None);
        assert_eq!(constant_of(&[0x0e, 0]), Some(None));
    }
}
