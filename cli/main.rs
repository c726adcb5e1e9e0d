//! The oattool command.

fn main() {}
