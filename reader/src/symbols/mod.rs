//! Names that a file holds outside its DEX files.
