//! How the header checksum differs.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hashed {
    /// ISA, features, DEX count, the boot file's checksum and address, and the store.
    Identity,
    /// The executable offset and the trampoline offsets.
    EntryPoints,
    Records,
    /// For each class: the code and tables that it is the first to use, and then the class itself.
    ClassesWithMethods,
    /// The classes with zeros for their code offsets. One without code restarts the sum.
    BlankClasses,
    Maps,
    /// Each distinct method header with its code, and nothing between them.
    Methods,
    /// From the first DEX to the end of the lookup tables, as before quickening.
    OriginalDex,
    /// The lookup tables with the padding before them.
    LookupTables,
    /// From the class offsets to the end of the maps.
    ClassesAndMaps,
    /// Everything between the store and the padding that ends .rodata.
    Tables,
    /// .text without the padding between trampolines.
    TextWithoutTrampolinePadding,
    Text,
    RelRo,
    /// Header and store, less the checksum and the padded keys.
    Header,
}

/// Which files get addresses patched into their code after it was hashed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LatePatches {
    InBootFiles,
    /// Boot files, and apps that are not position-independent.
    InAllTiedToAnImage,
    Never,
}
