//! The boot image that an app was compiled against, and whether ART would take the two together.
