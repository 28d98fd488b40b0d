//! All that the runtime asks of the operating system: a clock and a thread.
//!
//! Without the feature `os` the clock stands still, so a host gives its own time with
//! [`Pacing::Lockstep`](crate::control_loop::Pacing), and a job is done at once.

pub(crate) use implementation::{Job, now};

#[cfg(feature = "os")]
mod implementation {
    use std::sync::LazyLock;
    use std::thread::{self, JoinHandle};
    use std::time::{Duration, Instant};

    /// Since some time in the past.
    pub fn now() -> Duration {
        static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);
        EPOCH.elapsed()
    }

    /// Work on a thread of its own, which is waited for when this is dropped.
    pub struct Job<T>(Option<JoinHandle<T>>);

    impl<T: Send + 'static> Job<T> {
        pub fn start(work: impl FnOnce() -> T + Send + 'static) -> Self {
            Self(Some(thread::spawn(work)))
        }

        pub fn is_finished(&self) -> bool {
            self.0.as_ref().is_none_or(JoinHandle::is_finished)
        }

        pub fn wait(mut self) -> T {
            let thread = self.0.take().expect("it is taken only here and on drop");
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        }
    }

    impl<T> Drop for Job<T> {
        fn drop(&mut self) {
            _ = self.0.take().map(JoinHandle::join);
        }
    }
}

#[cfg(not(feature = "os"))]
mod implementation {
    use std::time::Duration;

    pub fn now() -> Duration {
        Duration::ZERO
    }

    pub struct Job<T>(T);

    impl<T> Job<T> {
        pub fn start(work: impl FnOnce() -> T) -> Self {
            Self(work())
        }

        pub fn is_finished(&self) -> bool {
            true
        }

        pub fn wait(self) -> T {
            self.0
        }
    }
}
