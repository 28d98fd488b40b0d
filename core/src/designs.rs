//! A cache of slow designs, such as equalisers, from the last compilation, and a budget for new
//! ones.
//!
//! Work is counted in steps and not timed, so whatever is decided by it is the same on every run.

use std::any::Any;
use std::collections::HashMap;
use std::sync::Arc;

use crate::fault::{Fault, FaultCode};

type Results = HashMap<u64, Option<Arc<dyn Any + Send + Sync>>>;

/// Designs by the fingerprint of the call that asks for them.
#[derive(Clone, Default)]
pub struct Designs {
    earlier: Results,
    present: Results,
    new_steps: f64,
    budget_steps: Option<f64>,
}

impl Designs {
    /// Less work than this is not worth a fingerprint.
    pub(crate) const MIN_STEPS: f64 = 5e4;

    /// Starts on a patch, which fails as soon as it needs more new work than `budget_steps`.
    pub fn begin(&mut self, budget_steps: Option<f64>) {
        (self.new_steps, self.budget_steps) = (0.0, budget_steps);
        self.present.clear();
    }

    /// Evicts what this patch has not asked for.
    pub fn sweep(&mut self) {
        self.earlier = std::mem::take(&mut self.present);
    }

    pub fn learn_from(&mut self, other: Self) {
        self.earlier.extend(other.earlier);
    }

    /// The work since [`Self::begin`] that the last patch did not ask for too.
    pub fn new_steps(&self) -> f64 {
        self.new_steps
    }

    pub fn is_over_budget(&self) -> bool {
        self.budget_steps.is_some_and(|most| self.new_steps > most)
    }

    /// The error for a design that was given up.
    pub fn too_slow() -> Fault {
        Fault { code: Some(FaultCode::SlowDesign), ..Fault::new("this design is slow") }
    }

    /// Counts work that is about to be done.
    pub fn charge(&mut self, key: u64, steps: f64) -> Result<(), Fault> {
        self.present.entry(key).or_default();
        if !self.earlier.contains_key(&key) {
            self.new_steps += steps;
        }
        if self.is_over_budget() { Err(Self::too_slow()) } else { Ok(()) }
    }

    pub(crate) fn remembered<T: Any + Send + Sync>(
        &mut self,
        key: u64,
        design: impl FnOnce() -> T,
    ) -> Arc<T> {
        let known = |results: &Results| results.get(&key)?.clone()?.downcast().ok();
        let result = known(&self.present)
            .or_else(|| known(&self.earlier))
            .unwrap_or_else(|| Arc::new(design()));
        self.present.insert(key, Some(result.clone()));
        result
    }
}
