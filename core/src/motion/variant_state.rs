//! The control thread's record of one variant's targets.

use std::sync::Arc;

use super::timing::{Timing, ease_frames};
use crate::circuit::{DelayRange, Tunable, VariantId};
use crate::contract::RampShape;
use crate::engine::RampTarget;
use crate::rate::SampleRate;

/// A delay that has stopped between two samples ramps to a whole one in this time.
const SNAP_S: f64 = 0.005;

#[derive(Clone)]
pub(super) struct VariantState {
    pub id: VariantId,
    pub tunable: Arc<Tunable>,
    pub range: Option<DelayRange>,
    /// The shortest target that each of its delay times has had, which bounds its present value.
    pub shortest_times: Vec<f64>,
    /// Whether its targets are the fixed part's settings.
    is_snapped: bool,
    /// The frame at which its latest linear ramp ends.
    end: u64,
}

impl VariantState {
    pub fn new(id: VariantId, tunable: Arc<Tunable>) -> Self {
        let shortest_times = tunable.fixed_times().to_vec();
        Self { id, tunable, range: None, shortest_times, is_snapped: true, end: 0 }
    }

    pub fn has_range(&self, wanted: &Tunable) -> bool {
        self.range.as_ref().is_none_or(|range| range.suits(wanted))
    }

    /// Records that the audio thread has started a ramp to `tunable`.
    pub fn record_update(&mut self, tunable: Arc<Tunable>) {
        *self = Self { range: self.range.take(), ..Self::new(self.id, tunable) };
    }

    /// The ramp to `wanted`, unless that is its target already.
    pub fn ramp_to(
        &mut self,
        wanted: Arc<Tunable>,
        timing: Timing,
        rate: SampleRate,
    ) -> Option<RampTarget> {
        let before = std::mem::replace(&mut self.tunable, wanted);
        let (settings, fixed) = (&self.tunable.settings, self.tunable.fixed());
        if before.settings == *settings {
            return None;
        }
        for (shortest, &time) in self.shortest_times.iter_mut().zip(fixed) {
            *shortest = shortest.min(time);
        }
        let (targets, shape, frames): (Vec<f64>, _, _) = match timing {
            Timing::Line { start, end } => {
                // A slower param may already have given it a longer ramp.
                self.end = self.end.max(end);
                let both = settings.iter().zip(fixed).zip(&before.settings);
                let target =
                    |((&exact, &fixed), &before)| if exact == before { fixed } else { exact };
                (both.map(target).collect(), RampShape::Linear, self.end - start)
            }
            // The smoothers lengthen the ramp to keep to the delay's top speed.
            Timing::Cut | Timing::Jump => (fixed.to_vec(), RampShape::Linear, 1),
            Timing::Ease { pause_frames } => {
                let frames = ease_frames(self.tunable.times() > 0, pause_frames, rate);
                (fixed.to_vec(), RampShape::Ease, frames)
            }
        };
        self.is_snapped = targets == fixed;
        Some(RampTarget { id: self.id, targets, shape, frames })
    }

    /// When it has to snap to the fixed part's settings, unless another ramp comes first.
    pub fn snap_frame(&self) -> Option<u64> {
        (!self.is_snapped).then_some(self.end)
    }

    pub fn snap_delays(&mut self, rate: SampleRate) -> RampTarget {
        self.is_snapped = true;
        let (targets, frames) = (self.tunable.fixed().to_vec(), (SNAP_S * rate.hertz()) as u64);
        RampTarget { id: self.id, targets, shape: RampShape::Linear, frames }
    }
}
