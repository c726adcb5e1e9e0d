//! What a class extends and declares, and which of a file's methods use an id.

use super::class::Class;
use super::code::CodeItem;
use super::uses::{Call, for_each_call, for_each_instruction};
use crate::base::cursor::{u16_at, u32_at};
use crate::base::dialect::Dialect;
use crate::base::error::Result;
use crate::base::header::{NO_INDEX, class_def};
use crate::base::limits::Budget;
use crate::items::file::Dex;
use crate::items::ids::type_ids;

/// One use of a string or a method by an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    /// It loads the string with this id.
    String(u32),
    /// It calls the method with this id, or if `true` one that overrides it.
    Call(u32, bool),
}

impl<'a> Class<'a> {
    /// The descriptor of its superclass, in MUTF-8. Only `java.lang.Object` has none.
    pub fn superclass(&self) -> Result<Option<&'a [u8]>> {
        let id = Some(self.field(class_def::SUPERCLASS)).filter(|&id| id != NO_INDEX);
        id.map(|id| self.dex.type_descriptor(id)).transpose()
    }

    /// The descriptors of the interfaces that it names.
    pub fn interface_descriptors(&self) -> Result<Vec<&'a [u8]>> {
        type_ids(self.interfaces()?).map(|id| self.dex.type_descriptor(id)).collect()
    }

    /// Its access flags.
    pub fn access_flags(&self) -> u32 {
        self.field(class_def::ACCESS_FLAGS)
    }

    /// The name and the type of each of its fields, the static ones first.
    pub fn fields(&self) -> Result<Vec<(&'a [u8], &'a [u8])>> {
        let (mut members, mut fields) = (self.members()?, Vec::new());
        while let Some(member) = members.next()?.filter(|member| !member.is_method) {
            let id = self.dex.field_id(member.id)?;
            fields.push((self.dex.string(id.name)?, self.dex.type_descriptor(id.kind)?));
        }
        Ok(fields)
    }
}

/// Hands each use in `dex` to `visit`, with the class and the position of the method that has it.
pub fn for_each_use(
    dex: &Dex<'_>,
    dialect: Dialect,
    mut visit: impl FnMut((u32, u32), Use),
) -> Result<()> {
    const INVOKE_SUPER: [u8; 2] = [0x6f, 0x75];
    dex.for_each_member(&mut Budget::for_size(dex.size_with_data()), |place, member, budget| {
        if member.code_offset != 0 {
            let code = &dex.data
                [CodeItem::read(dex.data, member.code_offset, dex.is_compact())?.instructions()];
            budget.spend(code.len(), "code item", member.code_offset)?;
            for_each_instruction(code, dialect, |instruction| match instruction[0] {
                0x1a => visit(place, Use::String(u16_at(instruction, 2).into())),
                0x1b => visit(place, Use::String(u32_at(instruction, 2))),
                // invoke-polymorphic
                0xfa | 0xfb if dialect != Dialect::Dalvik => {
                    visit(place, Use::Call(u16_at(instruction, 2).into(), false))
                }
                opcode @ 0x6e..=0x78 => for_each_call(instruction, |call, id| {
                    visit(
                        place,
                        Use::Call(
                            id.into(),
                            call == Call::Virtual && !INVOKE_SUPER.contains(&opcode),
                        ),
                    );
                }),
                _ => {}
            });
        }
        Ok(())
    })
}

/// The ids of the methods of `dex` whose name is the string with this id.
pub fn methods_named(dex: &Dex<'_>, name: u32) -> Vec<u32> {
    (0..dex.method_id_count())
        .take(1 << 16)
        .filter(|&id| dex.method_id(id).is_ok_and(|it| it.name == name))
        .collect()
}
