//! Two pieces of work at once, where a file is large enough to gain from that.

use std::{panic, thread};

/// For a pass over fewer bytes, a thread costs more than it saves.
pub const WORTH_A_THREAD: usize = 2 << 20;

/// The results of both. `first` gets a thread of its own if the work is about `size` bytes, that is
/// worth it, and there is one to be had.
pub fn both<A: Send, B>(
    size: usize,
    first: impl Fn() -> A + Sync,
    second: impl FnOnce() -> B,
) -> (A, B) {
    if size < WORTH_A_THREAD {
        return (first(), second());
    }
    thread::scope(|scope| {
        let spawned = thread::Builder::new().spawn_scoped(scope, &first);
        let second = second();
        match spawned {
            Ok(thread) => {
                (thread.join().unwrap_or_else(|cause| panic::resume_unwind(cause)), second)
            }
            Err(_) => (first(), second),
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_large_work_leaves_the_calling_thread() {
        let (here, own) = (|| thread::current().id(), thread::current().id());
        assert_eq!(both(WORTH_A_THREAD - 1, here, here), (own, own));
        let (first, second) = both(WORTH_A_THREAD, here, here);
        assert!(first != own && second == own);
    }
}
