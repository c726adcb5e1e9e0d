//! A blueprint that cannot be changed without that being noted.
//!
//! An edited file needs a new checksum and build ID, and an unedited one must keep its own. The fields
//! here are private, so no edit can forget to say that it was made.

use std::ops::Deref;

use crate::blueprint::{Blueprint, LentDex};

/// Reads like a [`Blueprint`]. Changes go through [`Tracked::edit`].
#[derive(Clone)]
pub(crate) struct Tracked<'a> {
    blueprint: Blueprint<'a>,
    is_edited: bool,
}

impl<'a> Tracked<'a> {
    /// Takes `blueprint` for the original.
    pub(super) fn new(blueprint: Blueprint<'a>) -> Self {
        Self { blueprint, is_edited: false }
    }

    /// Counts as an edit, so an edit that would change nothing does not call it.
    pub(crate) fn edit(&mut self) -> &mut Blueprint<'a> {
        self.is_edited = true;
        &mut self.blueprint
    }

    pub(crate) fn is_edited(&self) -> bool {
        self.is_edited
    }

    /// Takes the present state for the original.
    pub(crate) fn forget_edits(&mut self) {
        self.is_edited = false;
    }

    /// Lends record `index` a DEX. That is no edit, as the DEX is not written.
    pub(super) fn lend_dex(&mut self, index: usize, dex: LentDex<'a>) {
        self.blueprint.records[index].lent_dex = Some(dex);
    }
}

impl<'a> Deref for Tracked<'a> {
    type Target = Blueprint<'a>;

    fn deref(&self) -> &Blueprint<'a> {
        &self.blueprint
    }
}
