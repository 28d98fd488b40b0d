//! Threads that take work off the one that reads messages.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Sender};
use std::thread::{self, JoinHandle};

use velour_core::Fault;
use velour_files::Result;

/// Room for a walk through the deepest tree that the parser allows.
const STACK_BYTES: usize = 64 << 20;

type BoxedJob = Box<dyn FnOnce() + Send>;

/// Does its jobs in order.
pub struct Worker(Sender<BoxedJob>);

impl Worker {
    pub fn start() -> Result<Self> {
        let (jobs, queue) = mpsc::channel::<BoxedJob>();
        spawn(move || queue.into_iter().for_each(|job| job()))?;
        Ok(Self(jobs))
    }

    pub fn give(&self, job: impl FnOnce() + Send + 'static) {
        _ = self.0.send(Box::new(job));
    }
}

pub fn spawn<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<JoinHandle<T>> {
    let spawned = thread::Builder::new().stack_size(STACK_BYTES).spawn(work);
    Ok(spawned.map_err(|error| Fault::new(format!("cannot start a thread: {error}")))?)
}

/// A panic is a fault in Velour, and is shown in the editor's log. It must not end the editor's help.
pub fn guarded<T>(work: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(work)).ok()
}
