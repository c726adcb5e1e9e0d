//! How the VDEX differs.

#[derive(Debug)]
pub struct VdexLayout {
    pub version: u16,
    pub shape: VdexShape,
    /// The verifier's lists for one DEX, after its strings: how many numbers an item has.
    pub dependency_lists: &'static [usize],
    /// The position in `dependency_lists` of the classes that failed verification.
    pub unverified_list: usize,
    /// Whether that list has type ids, rather than positions among the class definitions.
    pub unverified_are_types: bool,
    pub quickening: QuickeningForm,
    /// Whether a DEX that was reordered for a profile keeps the checksum of the original.
    pub reorders_under_old_checksum: bool,
    /// Whether the access flags in a DEX may encode hidden API lists.
    pub hidden_api_in_flags: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VdexShape {
    /// One header with three sizes.
    Sizes,
    /// A second header for the optional DEX files; this many strings end the file.
    TwoHeaders { strings: usize },
    /// A table of sections.
    Sections,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QuickeningForm {
    None,
    /// A blob for every method with code, in class order.
    PerMethod,
    /// Blobs, then for each DEX pairs of code item and blob.
    ByCodeItem,
    /// Blobs, then for each DEX a table by method id, found through a word before the DEX.
    ByMethodId,
}
