//! The program. `lib.rs` has all of it, so that the Python package can install the command too.

use std::process::ExitCode;

fn main() -> ExitCode {
    oattool::run(std::env::args_os()).into()
}
