//! How long jobs are spread over threads. This crate starts none.

pub trait Workers: Sync {
    /// The results are in the order of `items`.
    fn map<T: Sync, R: Send>(&self, items: &[T], work: impl Fn(&T) -> R + Sync + Send) -> Vec<R>;
}

pub struct OneThread;

impl Workers for OneThread {
    fn map<T: Sync, R: Send>(&self, items: &[T], work: impl Fn(&T) -> R + Sync + Send) -> Vec<R> {
        items.iter().map(work).collect()
    }
}

/// Hands `items` out in runs of `length`, so that each run can reuse its buffers.
pub(crate) fn in_runs<T: Sync, R: Send>(
    workers: &impl Workers,
    items: &[T],
    length: usize,
    work: impl Fn(&[T]) -> Vec<R> + Sync + Send,
) -> Vec<R> {
    let runs: Vec<&[T]> = items.chunks(length).collect();
    workers.map(&runs, |run| work(run)).into_iter().flatten().collect()
}
