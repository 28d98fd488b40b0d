//! Spreads offline work over the machine's cores.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// The results are in the order of `items`.
pub fn map<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync + Send) -> Vec<R> {
    match pool() {
        Some(pool) => pool.install(|| items.par_iter().with_max_len(1).map(work).collect()),
        None => items.iter().map(work).collect(),
    }
}

/// A process that is forked, as Python's workers are, has none of its parent's threads, and would
/// wait for them for ever. So each process has a pool of its own.
fn pool() -> Option<&'static ThreadPool> {
    static POOL: Mutex<Option<(u32, &ThreadPool)>> = Mutex::new(None);
    let (mut known, process) =
        (POOL.lock().unwrap_or_else(PoisonError::into_inner), std::process::id());
    if known.is_none_or(|(owner, _)| owner != process) {
        *known =
            ThreadPoolBuilder::new().build().ok().map(|pool| (process, &*Box::leak(pool.into())));
    }
    known.map(|(_, pool)| pool)
}
