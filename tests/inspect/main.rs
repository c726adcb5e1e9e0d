//! Looking at classes, methods and code, and reading crash logs.

mod commands;
mod crashes;
mod damage;
mod encodings;
mod firmware;
mod firmware_names;
mod maps;
mod oatdump;
mod resolver;
mod symbols;
