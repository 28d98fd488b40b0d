//! Undo and redo.

use std::collections::VecDeque;

use super::snapshot::Snapshot;

const MAX_STEPS: usize = 200;

/// What to go back to.
pub enum Step {
    /// Only that param, so that the host's automation of others is left alone.
    Knob {
        name: String,
        position: f64,
    },
    Patch(Box<Snapshot>),
}

#[derive(Default)]
pub struct History {
    pub past: VecDeque<Step>,
    pub future: VecDeque<Step>,
}

impl History {
    pub fn record(&mut self, step: Step) {
        self.future.clear();
        self.past.push_back(step);
        self.past.drain(..self.past.len().saturating_sub(MAX_STEPS));
    }
}
