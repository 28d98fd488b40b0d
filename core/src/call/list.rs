//! Immutable lists. Each caches its size and depth, so that limits are checked in constant time.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use super::types::{Contents, List, Value};
use crate::fault::Fault;
use crate::limits;

impl List {
    pub(super) fn new(items: Vec<Value>) -> Result<Self, Fault> {
        let total_values = items.iter().map(Value::size).sum();
        let depth_of = |item: &Value| if let Value::List(inner) = item { inner.0.depth } else { 0 };
        let depth = 1 + items.iter().map(depth_of).max().unwrap_or(0);
        Self::check_size(total_values as f64)?;
        if depth > limits::LIST_DEPTH {
            return Err(Fault::new(format!("lists nest at most {} deep", limits::LIST_DEPTH)));
        }
        let has_signal = items.iter().any(Value::has_signal);
        let has_infinity = items.iter().any(Value::has_infinity);
        let is_traced = items.iter().any(Value::is_traced);
        let contents = Contents { items, total_values, depth, has_signal, has_infinity, is_traced };
        Ok(Self(Arc::new(contents)))
    }

    /// Refuses a list of `values` before any memory is spent on it.
    pub fn check_size(values: f64) -> Result<(), Fault> {
        let limit = limits::LIST_VALUES;
        if values > limit as f64 {
            return Err(Fault::new(format!("this list is too long: the limit is {limit} values")));
        }
        Ok(())
    }

    /// The number of values, counting those of inner lists.
    pub(super) fn total_values(&self) -> usize {
        self.0.total_values
    }

    pub(super) fn has_signal(&self) -> bool {
        self.0.has_signal
    }
}

impl Deref for List {
    type Target = [Value];

    fn deref(&self) -> &[Value] {
        &self.0.items
    }
}

impl fmt::Display for List {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = if self.0.depth == 1 { 8 } else { 2 };
        let mut items: Vec<String> = self.iter().take(shown).map(Value::to_string).collect();
        if self.len() > shown {
            items.push(format!("… {} more", self.len() - shown));
        }
        write!(formatter, "[{}]", items.join(", "))
    }
}
