//! Watches the delays and filters that the input reaches. Behind a gate they can ring while the
//! output pauses, and once they are empty there is no echo to wait for.

use velour_core::Circuit;
use velour_core::circuit::{InputReach, PartKind};
use velour_core::engine::Engine;

use super::limits::ROUNDING;

/// A faint signal may be on its way to a large gain, so a part is empty only once it has also
/// fallen this far under its own peak.
const DECAYED: f32 = 1e-3;

pub(super) struct ExcitedState {
    parts: Vec<usize>,
    pub has_gates: bool,
    hidden_frames: u64,
    /// The memory of the delay lines among the parts.
    watched_frames: u64,
    /// Each part's highest level so far.
    peaks: Vec<f32>,
    /// The frame since which every part has been quiet, beside its own peak or the output's.
    quiet_since: Option<u64>,
    /// The frame since which every part has been quiet beside the output's peak, and decayed.
    empty_since: Option<u64>,
}

impl ExcitedState {
    pub fn new(reach: InputReach, circuit: &Circuit) -> Self {
        let InputReach { parts, hidden_frames, has_gates, .. } = reach;
        let line_frames =
            |&part: &usize| match (&circuit.parts[part].kind, circuit.parts[part].rate) {
                (PartKind::Delay(delay), rate) => {
                    (rate.recip() * delay.longest.iter().sum::<usize>() as u64).to_integer()
                }
                _ => 0,
            };
        Self {
            peaks: vec![0.0; parts.len()],
            watched_frames: parts.iter().map(line_frames).sum(),
            parts,
            has_gates,
            hidden_frames,
            quiet_since: None,
            empty_since: None,
        }
    }

    /// `unexcited` is the same patch with no input, if its state is not silent. `quiet` is a share of a peak.
    pub fn look(
        &mut self,
        engine: &mut Engine,
        unexcited: Option<&mut Engine>,
        output_peak: f32,
        quiet: f32,
    ) {
        let (mut is_quiet, mut is_empty) = (true, unexcited.is_none());
        let resting = unexcited.map(|engine| engine.levels(&self.parts)).unwrap_or_default();
        let resting = resting.into_iter().chain(std::iter::repeat(0.0));
        for ((level, resting), peak) in
            engine.levels(&self.parts).into_iter().zip(resting).zip(&mut self.peaks)
        {
            *peak = peak.max(level);
            is_quiet &=
                (level - resting).abs() <= quiet * peak.max(output_peak) + ROUNDING * resting;
            is_empty &= level <= (quiet * output_peak).min(DECAYED * *peak);
        }
        self.quiet_since = self.quiet_since.or(Some(engine.position())).filter(|_| is_quiet);
        self.empty_since = self.empty_since.or(Some(engine.position())).filter(|_| is_empty);
    }

    /// The frame by which it has died away, as far as is known.
    pub fn end(&self) -> Option<u64> {
        Some(self.quiet_since? + self.hidden_frames)
    }

    /// The frame by which all `memory_frames` of the patch are empty, as far as is known.
    pub fn empty_at(&self, memory_frames: u64) -> Option<u64> {
        Some(self.empty_since? + memory_frames.saturating_sub(self.watched_frames))
    }
}
