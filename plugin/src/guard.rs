//! Keeps panics out of the host, and off its console.

use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// This library has a standard library of its own, so no other's hook is touched.
pub fn silence_panics() {
    panic::set_hook(Box::new(|_| {}));
}

/// After a panic, gives its message.
pub fn guarded<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no cause is known");
        format!("Velour has met a fault of its own: {text}")
    })
}

/// A panic that has been reported must not make all later calls panic too.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// As much as a main thread has, for a patch that nests deeply.
pub const WORKER_STACK_BYTES: usize = 8 << 20;
