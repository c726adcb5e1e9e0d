//! .rodata: every piece is given its place first, and then written in the same order.
//!
//! Follows ART's `dex2oat/linker/oat_writer.cc`. `places` knows where the pieces lie. `header`,
//! `records` and `classes` give the size and the bytes of those that are computed, and `plan` goes
//! through them all.

mod places;

mod classes;

mod header;

mod records;

mod plan;

pub(super) use plan::Rodata;
