//! A symbol table with the names of the methods, for other tools.
