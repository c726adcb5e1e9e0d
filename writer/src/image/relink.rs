//! Changing the fields of an unpacked image that depend on its OAT file.

use oattool_reader::image::internal::{HeapClass, HeapMethod, Linkage, Route, Slot, StoredImage};
use oattool_reader::internal::{structure, word};
use oattool_reader::{ClassId, Code, MethodId, Oat};

use crate::error::{Result, bail};

/// The statuses that differ only in how much ART has yet to check, the lowest first. A class in an
/// image cannot go below them, as it is linked, nor cross the line above, as that runs its initializer.
const CHECKING_STATUSES: [&str; 5] = [
    "resolved",
    "retry-verification-at-runtime",
    "verified-needs-access-checks",
    "verified",
    "superclass-validated",
];

/// An unpacked image that fits an edited OAT file.
#[derive(Default)]
pub(super) struct Relinked {
    pub(super) contents: Vec<u8>,
    /// The classes whose status was edited, but cannot change in the image.
    pub(super) stuck_classes: Vec<ClassId>,
    /// The classes that were verified, and now are not.
    pub(super) unverified_classes: Vec<ClassId>,
}

/// An OAT file, and how the image stands to it.
struct Side<'s> {
    oat: &'s Oat<'s>,
    linkage: Linkage<'s>,
}

impl Side<'_> {
    /// Which code it is, in a way that survives a move of .text.
    fn place_of(&self, code: Option<&Code<'_>>) -> Option<usize> {
        code.map(|code| code.offset() - self.oat.text_range().start)
    }
}

/// Makes `image`, which must fit `old`, fit `new`, which has the same DEX files but for the
/// code items that have `moved`.
pub(super) fn relink(
    image: &StoredImage<'_>,
    old: &Oat<'_>,
    new: &Oat<'_>,
    first_boot_image: Option<&StoredImage<'_>>,
    moved: &[(MethodId, u32, u32)],
) -> Result<Relinked> {
    let mut old = Side { oat: old, linkage: Linkage::new(image, old)? };
    if let Some(first) = first_boot_image {
        old.linkage.learn_stubs_from(first)?;
    }
    old.linkage.check()?;
    let new = Side { oat: new, linkage: old.linkage.with_edited(new) };

    let mut relinked = Relinked { contents: image.contents.to_vec(), ..Relinked::default() };
    for slot in new.linkage.header_slots() {
        relinked.fill(slot)?;
    }
    for method in old.linkage.methods() {
        relinked.follow_method(method, &old, &new)?;
        for &(_, from, to) in moved.iter().filter(|(id, ..)| method.id == Some(*id)) {
            relinked.follow_code_item(new.linkage.code_item_slot(method, to), from)?;
        }
    }
    for class in old.linkage.classes() {
        relinked.follow_status(class, old.oat, new.oat)?;
    }
    Ok(relinked)
}

impl Relinked {
    fn follow_method(&mut self, method: &HeapMethod, old: &Side<'_>, new: &Side<'_>) -> Result<()> {
        let (old_code, code) = (old.linkage.code(method)?, new.linkage.code(method)?);
        let is_edited = old.place_of(old_code.as_ref()) != new.place_of(code.as_ref());
        if !is_edited && old.linkage.linked_code(method)?.is_none() {
            return Ok(());
        }
        let route = if is_edited {
            new.linkage.routes(method, code.is_some()).first().copied()
        } else {
            // Its code may have moved. Stubs never do.
            old.linkage.route(method, true).filter(|&route| route == Route::Code)
        };
        if let Some(route) = route {
            let Some(destination) = new.linkage.destination(method, route) else {
                bail!(MissingCompanion, "only the first boot image tells where the stubs are");
            };
            self.fill(new.linkage.entry_slot(method, destination))?;
        }
        for slot in new.linkage.other_slots(method, code.as_ref())? {
            self.fill(slot)?;
        }
        Ok(())
    }

    fn follow_code_item(&mut self, slot: Slot, old: u32) -> Result<()> {
        if word(&self.contents, slot.offset) != Some(old) {
            bail!(
                Unsupported,
                "a method does not have the offset of its bytecode where this release does"
            );
        }
        self.fill(slot)
    }

    fn follow_status(&mut self, class: &HeapClass, old: &Oat<'_>, new: &Oat<'_>) -> Result<()> {
        let status_in = |oat: &Oat<'_>| oat.class(class.id).map(|class| class.status().value());
        let Some(wanted) = status_in(new).filter(|&wanted| Some(wanted) != status_in(old)) else {
            return Ok(());
        };
        let layout = structure(new).layout();
        let is_checking = |status| {
            layout.status_name(status).is_some_and(|name| CHECKING_STATUSES.contains(&name))
        };
        // Either way, ART verifies the class when it is first used.
        let wanted = match layout.status_name(wanted) {
            Some("not-ready") => layout.status_value(CHECKING_STATUSES[0]).unwrap_or(wanted),
            _ => wanted,
        };
        if is_checking(class.status) && is_checking(wanted) {
            let (offset, shift) = (class.status_offset, class.status_shift);
            let other_bits = word(&self.contents, offset).unwrap_or_default() & ((1 << shift) - 1);
            let value = u64::from(other_bits | (wanted as u32) << shift);
            self.fill(Slot { name: "status", offset, size: 4, value })?;
            let verified = layout.status_value("verified").unwrap_or_default();
            if wanted < verified && class.status >= verified {
                self.unverified_classes.push(class.id);
            }
        } else if wanted != class.status {
            self.stuck_classes.push(class.id);
        }
        Ok(())
    }

    fn fill(&mut self, slot: Slot) -> Result<()> {
        if slot.value > u32::MAX.into() {
            bail!(NoRoom, "the OAT file would end beyond 4 GiB, where an image cannot point");
        }
        let Some(field) = self.contents.get_mut(slot.offset..slot.offset + slot.size) else {
            bail!(Damaged, "the {} of a method is outside the image", slot.name);
        };
        field.copy_from_slice(&slot.value.to_le_bytes()[..slot.size]);
        Ok(())
    }
}
