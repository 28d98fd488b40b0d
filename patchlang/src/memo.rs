//! Remembers what costly functions gave, so that an edit works out only what depends on it.

use std::collections::HashMap;
use std::path::PathBuf;

use velour_core::call::Value;

/// A function's result, and the fingerprint of each file that it read.
#[derive(Clone)]
pub(crate) struct Remembered {
    pub value: Value,
    pub files: Vec<(PathBuf, u64)>,
    /// It counts each time, so that the limit does not depend on what is remembered.
    pub steps: f64,
}

/// Results by the fingerprint of the call that gave them.
#[derive(Default)]
pub struct Memo {
    used: HashMap<u64, Remembered>,
    unused: HashMap<u64, Remembered>,
}

impl Memo {
    /// Forgets what has not been asked for since the last sweep.
    pub fn sweep(&mut self) {
        self.unused = std::mem::take(&mut self.used);
    }

    pub(crate) fn take(&mut self, key: u64) -> Option<Remembered> {
        self.unused.remove(&key).or_else(|| self.used.remove(&key))
    }

    pub(crate) fn keep(&mut self, key: u64, result: Remembered) {
        self.used.insert(key, result);
    }
}
