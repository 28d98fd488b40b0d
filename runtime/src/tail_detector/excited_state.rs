//! Watches the delays and filters of a patch with gates, whose output can pause while they ring.

use velour_core::circuit::InputReach;
use velour_core::engine::Engine;

use super::limits::{QUIET, ROUNDING};

pub(super) struct ExcitedState {
    parts: Vec<usize>,
    hidden_frames: u64,
    /// Each part's highest level so far.
    peaks: Vec<f32>,
    /// The frame since which every part has been quiet.
    quiet_since: Option<u64>,
}

impl ExcitedState {
    pub fn new(InputReach { parts, hidden_frames, .. }: InputReach) -> Self {
        Self { peaks: vec![0.0; parts.len()], parts, hidden_frames, quiet_since: None }
    }

    /// `unexcited` is the same patch with no input, if its state is not silent.
    pub fn look(&mut self, engine: &mut Engine, unexcited: Option<&mut Engine>, output_peak: f32) {
        let resting = unexcited.map(|engine| engine.levels(&self.parts)).unwrap_or_default();
        let resting = resting.into_iter().chain(std::iter::repeat(0.0));
        let mut is_quiet = true;
        for ((level, resting), peak) in
            engine.levels(&self.parts).into_iter().zip(resting).zip(&mut self.peaks)
        {
            *peak = peak.max(level);
            is_quiet &=
                (level - resting).abs() <= QUIET * peak.max(output_peak) + ROUNDING * resting;
        }
        self.quiet_since = self.quiet_since.or(Some(engine.position())).filter(|_| is_quiet);
    }

    /// The frame by which it has died away, as far as is known.
    pub fn end(&self) -> Option<u64> {
        Some(self.quiet_since? + self.hidden_frames)
    }
}
