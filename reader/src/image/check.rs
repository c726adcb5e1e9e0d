//! Comparing an image with what it must say about its OAT file.

use super::classes::HeapMethod;
use super::linkage::{Linkage, Slot};
use super::version_row::{Field, Route};
use crate::base::Result;
use crate::base::error::bail;

impl Linkage<'_> {
    /// Fails at the first thing that the image says wrongly.
    pub fn check(&self) -> Result<()> {
        for slot in self.header_slots() {
            if let Some(found) = self.differing(slot)? {
                bail!(Mismatch, "it has {found:#x} as {}, not {:#x}", slot.name, slot.value);
            }
        }
        for method in self.methods() {
            self.check_method(method)?;
        }
        Ok(())
    }

    fn check_method(&self, method: &HeapMethod) -> Result<()> {
        let code = self.linked_code(method)?;
        if self.route(method, code.is_some()).is_none() {
            let (name, found) = (describe(method), method.entry_point);
            let routes = self.routes(method, code.is_some());
            let wanted: Vec<String> =
                routes.iter().map(|&route| self.describe_route(method, route)).collect();
            bail!(Mismatch, "the entry point of {name} is {found}, not {}", wanted.join(" or "));
        }
        // Without code, they lead nowhere that matters, and the releases fill them in differently.
        if code.is_some() {
            for slot in self.other_slots(method, code.as_ref())? {
                if let Some(found) = self.differing(slot)? {
                    let (field, name) = (slot.name, describe(method));
                    bail!(Mismatch, "the {field} of {name} is {found:#x}, not {:#x}", slot.value);
                }
            }
        }
        Ok(())
    }

    /// What the image has in `slot`, if that is not the right value.
    fn differing(&self, slot: Slot) -> Result<Option<u64>> {
        let begin = self.heap.image.header.address(Field::Begin);
        Ok(Some(self.heap.number(begin, slot.offset, slot.size)?)
            .filter(|&found| found != slot.value))
    }

    fn describe_route(&self, method: &HeapMethod, route: Route) -> String {
        let place = match route {
            Route::Code => "its code".to_owned(),
            Route::Stub(stub) => format!("the {stub} stub"),
            Route::BootCode => "code in a boot file".to_owned(),
        };
        match self.destination(method, route) {
            Some(address) => format!("{place} at {address}"),
            None => place,
        }
    }
}

fn describe(method: &HeapMethod) -> String {
    match method.id {
        Some(id) if method.is_copy => format!("a copy of method {id}"),
        Some(id) => format!("method {id}"),
        None => format!("the copied method at {}", method.address),
    }
}
