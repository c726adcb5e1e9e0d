//! What lies at an address of an image that compiled code refers to.

use foldhash::HashMap;

use super::classes::Members;
use super::file::{Image, stored_image};
use super::heap::Heap;
use crate::base::{Address, Result};
use crate::oat::Oat;
use crate::tables::{ClassId, MethodId};

/// A class or a method of an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Referent {
    /// A class.
    Class(ClassId),
    /// A method.
    Method(MethodId),
}

/// # What code refers to
impl Image<'_> {
    /// Its classes and methods as they stand to `oat`, by their addresses.
    pub fn referents(
        &self,
        oat: &Oat<'_>,
    ) -> Result<impl Iterator<Item = (Address, Referent)> + use<>> {
        let members = Members::read(Heap::new(stored_image(self)), oat)?;
        let mut all = HashMap::default();
        all.extend(members.classes.iter().map(|class| (class.address, Referent::Class(class.id))));
        all.extend(
            members
                .methods
                .iter()
                .filter_map(|method| Some((method.address, Referent::Method(method.id?)))),
        );
        Ok(all.into_iter())
    }

    /// The address of the class of the `object`, and its text if that class is `java.lang.String`.
    pub fn as_string(&self, object: Address) -> Option<(Address, String)> {
        let heap = Heap::new(stored_image(self));
        heap.class_of(object).ok().zip(heap.string(object).ok())
    }
}
