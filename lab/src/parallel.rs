//! Spreads offline work over the machine's cores.

use once_cell::race::OnceBox;
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// The results are in the order of `items`.
pub fn map<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync + Send) -> Vec<R> {
    match (items.len() > 1).then(pool).flatten() {
        Some(pool) => pool.install(|| items.par_iter().with_max_len(1).map(work).collect()),
        None => items.iter().map(work).collect(),
    }
}

/// The same, for linear analysis.
pub struct AllCores;

impl velour_linear::Workers for AllCores {
    fn map<T: Sync, R: Send>(&self, items: &[T], work: impl Fn(&T) -> R + Sync + Send) -> Vec<R> {
        map(items, work)
    }
}

/// A process's pool, and that of the next process in its line of forks.
struct PoolOfProcess {
    process: u32,
    pool: Option<ThreadPool>,
    child: OnceBox<Self>,
}

/// A process that is forked, as Python's workers are, has none of its parent's threads, and would
/// wait for them for ever. So each process has a pool of its own, and no lock guards those.
fn pool() -> Option<&'static ThreadPool> {
    static FIRST: OnceBox<PoolOfProcess> = OnceBox::new();
    let (process, mut place) = (std::process::id(), &FIRST);
    loop {
        let known = place.get_or_init(|| {
            let pool = ThreadPoolBuilder::new().build().ok();
            Box::new(PoolOfProcess { process, pool, child: OnceBox::new() })
        });
        // A later process may have been given the number of one that has ended.
        if known.process == process && known.child.get().is_none() {
            return known.pool.as_ref();
        }
        place = &known.child;
    }
}
