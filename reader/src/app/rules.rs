//! What ART demands of a file beyond its structure.
