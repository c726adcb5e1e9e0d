//! Gathering what `dump` says about one method.

use anyhow::Result;
use oattool_firmware::{BootObjects, OwnedApp};
use oattool_reader::app::{AppMethod, Symbolizer};
use oattool_reader::internal::{isa_facts, structure};
use oattool_reader::{Address, Code, Isa, Location, MethodId, Oat, Place};

use super::disassemble::Disassembler;
use super::loads::Loads;
use super::thread;
use crate::commands::inspect::report::{
    BootObject, Header, Method, Native, Safepoint, Slot, Table, Value,
};
use crate::print;

pub(super) struct Describer<'d, 's> {
    app: &'s OwnedApp,
    symbolizer: &'d Symbolizer<'s>,
    disassembler: Disassembler,
    plain_arm: Disassembler,
    boot_objects: BootObjects<'s>,
}

impl<'d, 's> Describer<'d, 's> {
    pub(super) fn new(app: &'s OwnedApp, symbolizer: &'d Symbolizer<'s>) -> Result<Self> {
        Ok(Self {
            app,
            symbolizer,
            boot_objects: app.boot_objects(),
            disassembler: Disassembler::new(app.view().oat().isa())?,
            plain_arm: Disassembler::for_plain_arm()?,
        })
    }

    fn oat(&self) -> &Oat<'s> {
        self.app.view().oat()
    }

    /// `bytecode` is the one to show, which may be restored from the method's own.
    pub(super) fn describe(
        &self,
        method: &AppMethod<'_>,
        name: Option<String>,
        bytecode: Option<oattool_dex::Code<'_>>,
    ) -> Result<Method> {
        let mut described = Method { id: method.id().to_string(), name, ..Method::default() };
        if let Some(code) = method.code()? {
            described.code_offset = method.entry().map(|entry| entry.code_offset());
            described.code_size = Some(code.size());
            described.address = method.address()?.map(Address::get);
            described.header = Some(self.header(&code)?);
            // The code is worth seeing also where its maps are damaged.
            if let Err(error) = self.add_maps(&mut described, method.id(), &code, bytecode.as_ref())
            {
                let warning = format!("method {}: {error}", method.id());
                print::warning_about(self.app.path(), &warning);
            }
            // Android 4.4 compiles the stubs of native methods as plain ARM.
            let thumb_bit = isa_facts(self.oat().isa()).entry_bit;
            let is_plain_arm =
                thumb_bit != 0 && described.code_offset.is_some_and(|it| it & thumb_bit == 0);
            described.native = self.native(&code, is_plain_arm);
        }
        described.add_bytecode(bytecode, self.app.view().dialect())?;
        Ok(described)
    }

    fn header(&self, code: &Code<'_>) -> Result<Header> {
        let (frame, isa) = (code.frame()?.unwrap_or_default(), self.oat().isa());
        Ok(Header {
            offset: code.header_offset(),
            frame_size: frame.size(),
            core_spill_mask: frame.core_spill_mask(),
            core_spills: isa.core_spill_names(frame.core_spill_mask()),
            fp_spill_mask: frame.fp_spill_mask(),
            fp_spills: isa.fp_spill_names(frame.fp_spill_mask()),
            tables: code.tables().map(|(region, offset)| Table { region, offset }).collect(),
        })
    }

    fn add_maps(
        &self,
        described: &mut Method,
        id: MethodId,
        code: &Code<'_>,
        bytecode: Option<&oattool_dex::Code<'_>>,
    ) -> Result<()> {
        let (isa, start) = (self.oat().isa(), self.oat().address_of(code.offset()));
        for promotion in code.promotions()? {
            let location = spell(isa, promotion.location());
            described.vmap.push(Value { register: Some(promotion.virtual_register()), location });
        }
        for safepoint in code.safepoints()? {
            let mut references = Vec::new();
            for &reference in safepoint.references() {
                let (register, location) = match (reference, bytecode) {
                    (Location::Virtual(number), Some(bytecode)) => {
                        (Some(number), code.locate(number, bytecode)?)
                    }
                    (Location::Virtual(number), None) => (Some(number), None),
                    (location, _) => (None, Some(location)),
                };
                let location = location.and_then(|location| spell(isa, location));
                references.push(Value { register, location });
            }
            let mut inlined = Vec::new();
            if !safepoint.inlined().is_empty() {
                let location = self.symbolizer.locate(id, safepoint.dex_pc(), safepoint.inlined());
                inlined.extend(location.inlined().iter().cloned().map(Into::into));
            }
            described.safepoints.push(Safepoint {
                address: (start + safepoint.native_pc().into()).get(),
                dex_pc: safepoint.dex_pc(),
                is_catch: safepoint.is_catch(),
                references,
                inlined,
            });
        }
        Ok(())
    }

    fn native(&self, code: &Code<'_>, is_plain_arm: bool) -> Vec<Native> {
        let start = self.oat().address_of(code.offset()).get();
        let positions = code.positions().unwrap_or_default();
        let (mut rest, mut loads) = (code.bytes(), Loads::new(self.oat().isa()));
        let mut lines = Vec::new();
        let disassembler = if is_plain_arm { &self.plain_arm } else { &self.disassembler };
        for instruction in disassembler.run(code.bytes(), start) {
            let bytes = rest.split_off(..instruction.size).unwrap_or_default();
            // A position is recorded for the address after its instruction: where a call returns.
            let end = code.size() - rest.len() as u32;
            let next = positions.partition_point(|position| position.native_pc() < end);
            let position = positions.get(next).filter(|position| position.native_pc() == end);
            let is_call =
                |&target: &u64| target == start || target.wrapping_sub(start) >= code.size().into();
            let loaded = loads.step(instruction.address, bytes);
            let in_image =
                loaded.and_then(|address| self.boot_objects.in_slot(Address::new(address)));
            let is_linked = instruction.text.starts_with("bl ");
            let thread = if is_plain_arm {
                thread::offset_in_plain_arm(bytes).and_then(|offset| self.oat().thread_slot(offset))
            } else {
                self.thread_slot(bytes)
            };
            lines.push(Native {
                address: instruction.address,
                bytes: print::hex(bytes),
                text: instruction.text,
                target: instruction
                    .target
                    .filter(is_call)
                    .and_then(|to| self.branch_target(to, is_linked)),
                dex_pc: position.map(|position| position.dex_pc()),
                slot: loaded.and_then(|address| self.slot(address)),
                thread,
                boot_image: in_image.map(|(kind, name)| BootObject { kind, name }),
            });
        }
        lines
    }

    /// A short name for where a branch leads.
    fn branch_target(&self, address: u64, is_linked: bool) -> Option<String> {
        let address = Address::new(address);
        match self.app.view().place(address) {
            Place::Method([(id, _), others @ ..], 0) => {
                let location = self.symbolizer.locate(*id, None, &[]);
                let name = location.name().or_else(|| self.symbolizer.stored_method_name(address));
                let name = name.map_or_else(|| id.to_string(), str::to_owned);
                Some(match others.len() {
                    0 => name,
                    more => format!("{name} (and {more} more)"),
                })
            }
            Place::Trampoline(name, 0) => Some(format!("trampoline {name}")),
            Place::Thunk => Some(self.thunk(address, is_linked)),
            _ => None,
        }
    }

    /// The linker makes thunks for calls, and for read barriers, to which code branches without a link.
    fn thunk(&self, address: Address, is_linked: bool) -> String {
        let oat = self.oat();
        let start = oat.offset_at(address).map(|offset| offset - oat.text_range().start);
        let code = start.and_then(|start| oat.text().get(start..)).unwrap_or_default();
        match self.thread_slot(code) {
            _ if !is_linked => "read barrier thunk".to_owned(),
            Some(name) => format!("thunk to {name}"),
            None if thread::is_call_thunk(oat.isa(), code) => {
                "thunk to the method in the first register".to_owned()
            }
            None => "thunk".to_owned(),
        }
    }

    fn thread_slot(&self, instruction: &[u8]) -> Option<String> {
        let register = structure(self.oat()).layout().arm64_thread;
        self.oat().thread_slot(thread::offset_in(self.oat().isa(), register, instruction)?)
    }

    fn slot(&self, address: u64) -> Option<Slot> {
        let slot = self.symbolizer.bss_slot(Address::new(address))?;
        Some(Slot {
            address,
            kind: slot.kind(),
            index: slot.index(),
            name: slot.name().map(Into::into),
        })
    }
}

/// A register by the name that the spill masks give it, or a slot as `[sp+16]`.
fn spell(isa: Isa, location: Location) -> Option<String> {
    match location {
        Location::Register(number) => isa.core_spill_names(1 << number).pop(),
        Location::FpRegister(number) => isa.fp_spill_names(1 << number).pop(),
        Location::Stack(offset) => Some(format!("[sp+{offset}]")),
        _ => None,
    }
}
