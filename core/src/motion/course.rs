//! Where a gliding part has been sent, as the control thread knows it.

use std::sync::Arc;

use super::timing::{Timing, ease_frames};
use crate::circuit::{GlideId, Leeway, Mobility};
use crate::contract::Approach;
use crate::engine::Aim;
use crate::rate::SampleRate;

/// A delay that has stopped between two samples goes to its resting place in this time.
const LANDING_S: f64 = 0.005;

#[derive(Clone)]
pub(super) struct Course {
    pub id: GlideId,
    pub mobility: Arc<Mobility>,
    pub leeway: Option<Leeway>,
    /// The shortest that each of its delay times has been sent to, and so the least that it can be.
    pub shortest_times: Vec<f64>,
    /// Whether it was sent to its resting settings.
    has_landed: bool,
    /// The frame at which its latest line ends.
    end: u64,
}

impl Course {
    pub fn new(id: GlideId, mobility: Arc<Mobility>) -> Self {
        let shortest_times = mobility.resting_times().to_vec();
        Self { id, mobility, leeway: None, shortest_times, has_landed: true, end: 0 }
    }

    pub fn has_leeway(&self, wanted: &Mobility) -> bool {
        self.leeway.as_ref().is_none_or(|leeway| leeway.suits(wanted))
    }

    /// Takes note that the audio thread has sent it to `mobility`.
    pub fn assume(&mut self, mobility: Arc<Mobility>) {
        *self = Self { leeway: self.leeway.take(), ..Self::new(self.id, mobility) };
    }

    /// Sends it to `wanted`, unless it is on its way there.
    pub fn aim(&mut self, wanted: Arc<Mobility>, timing: Timing, rate: SampleRate) -> Option<Aim> {
        let before = std::mem::replace(&mut self.mobility, wanted);
        let (settings, resting) = (&self.mobility.settings, self.mobility.resting());
        if before.settings == *settings {
            return None;
        }
        for (shortest, &time) in self.shortest_times.iter_mut().zip(resting) {
            *shortest = shortest.min(time);
        }
        let (targets, approach, frames): (Vec<f64>, _, _) = match timing {
            Timing::Line { start, end } => {
                // A slower param may already have it on a longer line.
                self.end = self.end.max(end);
                let both = settings.iter().zip(resting).zip(&before.settings);
                let target =
                    |((&exact, &resting), &before)| if exact == before { resting } else { exact };
                (both.map(target).collect(), Approach::Line, self.end - start)
            }
            // The dials take as long as the delay's top speed needs.
            Timing::Cut | Timing::Jump => (resting.to_vec(), Approach::Line, 1),
            Timing::Ease { pause_frames } => {
                let frames = ease_frames(self.mobility.times() > 0, pause_frames, rate);
                (resting.to_vec(), Approach::Ease, frames)
            }
        };
        self.has_landed = targets == resting;
        Some(Aim { id: self.id, targets, approach, frames })
    }

    /// When it has to be sent to its resting settings, unless it moves on.
    pub fn landing(&self) -> Option<u64> {
        (!self.has_landed).then_some(self.end)
    }

    pub fn land(&mut self, rate: SampleRate) -> Aim {
        self.has_landed = true;
        let (targets, frames) =
            (self.mobility.resting().to_vec(), (LANDING_S * rate.hertz()) as u64);
        Aim { id: self.id, targets, approach: Approach::Line, frames }
    }
}
