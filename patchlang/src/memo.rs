//! Remembers what costly functions gave, so that an edit works out only what depends on it.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use velour_core::Fault;
use velour_core::value::Value;

/// Quicker results are not worth their memory.
const WORTH_KEEPING: Duration = Duration::from_micros(100);

/// Values by the fingerprint of the call that gave them.
#[derive(Default)]
pub struct Memo {
    used: HashMap<u64, Value>,
    unused: HashMap<u64, Value>,
}

impl Memo {
    /// Forgets what has not been asked for since the last sweep.
    pub fn sweep(&mut self) {
        self.unused = std::mem::take(&mut self.used);
    }

    /// `work` gives a value, and whether that depends on nothing but `key`.
    pub(crate) fn recall(
        &mut self,
        key: u64,
        work: impl FnOnce() -> Result<(Value, bool), Fault>,
    ) -> Result<Value, Fault> {
        if let Some(value) = self.unused.remove(&key).or_else(|| self.used.remove(&key)) {
            return Ok(self.used.entry(key).or_insert(value).clone());
        }
        let start = Instant::now();
        let (value, is_pure) = work()?;
        if is_pure && start.elapsed() >= WORTH_KEEPING {
            self.used.insert(key, value.clone());
        }
        Ok(value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_costly_pure_value_is_kept_while_it_is_in_use() {
        let (mut memo, mut runs) = (Memo::default(), 0);
        let mut ask = |memo: &mut Memo, key, is_pure| {
            let work = || {
                runs += 1;
                std::thread::sleep(WORTH_KEEPING);
                Ok((Value::Bool(true), is_pure))
            };
            memo.recall(key, work).unwrap();
            runs
        };
        assert_eq!(
            [ask(&mut memo, 1, true), ask(&mut memo, 2, false), ask(&mut memo, 2, false)],
            [1, 2, 3]
        );
        memo.sweep();
        assert_eq!(ask(&mut memo, 1, true), 3);
        memo.sweep();
        memo.sweep();
        assert_eq!(ask(&mut memo, 1, true), 4);
    }
}
