//! Sharing work among the cores.

use std::sync::{Mutex, PoisonError};
use std::{panic, thread};

/// Does `work` for each item, in no fixed order. It has threads of its own: one of a pool could be handed
/// other work while its caller holds a lock.
pub(crate) fn on_all_cores<I: Iterator + Send, R: Send>(
    items: I,
    work: impl Fn(I::Item) -> R + Sync,
) -> Vec<R> {
    let cores = thread::available_parallelism()
        .map_or(1, usize::from)
        .min(items.size_hint().1.unwrap_or(usize::MAX));
    let items = Mutex::new(items);
    let next = || items.lock().unwrap_or_else(PoisonError::into_inner).next();
    let share = || std::iter::from_fn(next).map(&work).collect::<Vec<R>>();
    thread::scope(|scope| {
        let helpers: Vec<_> = (1..cores)
            .filter_map(|_| thread::Builder::new().spawn_scoped(scope, share).ok())
            .collect();
        let mut results = share();
        for helper in helpers {
            results.extend(helper.join().unwrap_or_else(|payload| panic::resume_unwind(payload)));
        }
        results
    })
}
