//! The oattool command, a thin shell over `oattool-firmware`. `print` is all that reaches the terminal,
//! `open` turns paths into a firmware, and `commands` has the arguments and the words of each command.

// The layers, lowest first. A module imports only those before it.
mod print;

mod open;

mod commands;

use std::ffi::OsString;
use std::hint;

use crate::print::Status;

/// Runs the command with these `arguments`, of which the first is its own name, and gives the exit status.
/// It may end the process. Not part of any API: use `oattool-firmware`.
#[doc(hidden)]
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    keep_freed_memory();
    match commands::run(arguments) {
        Ok(Status::Fine) => 0,
        Ok(Status::Failed) => 1,
        Ok(Status::Troubled) => 2,
        Err(error) if print::is_closed_pipe(&error) => 0,
        Err(error) => {
            print::error(&print::causes(&error));
            1
        }
    }
}

/// glibc hands freed memory back to the kernel, so each file of a firmware would fault its pages in
/// again. Once it has seen a large block freed, it keeps twice that much (mallopt(3), on the dynamic
/// mmap threshold). The block is never touched, so this costs nothing with any allocator.
fn keep_freed_memory() {
    const LARGE_BLOCK: usize = 8 << 20;
    let mut block: Vec<u8> = Vec::new();
    let _ = block.try_reserve_exact(LARGE_BLOCK);
    hint::black_box(block);
}
