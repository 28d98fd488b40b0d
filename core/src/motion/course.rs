//! Where a gliding part has been sent, as the control thread knows it.

use std::sync::Arc;

use crate::circuit::{GlideId, Leeway, Mobility};
use crate::contract::{Approach, MAX_DELAY_SPEED};
use crate::engine::Aim;
use crate::rate::SampleRate;

/// A knob's value is half reached after a tenth of this.
const EASE_S: f64 = 0.06;
/// A delay takes longer, or each step of a knob would be heard in the pitch.
const DELAY_EASE_S: f64 = 0.14;
/// A delay that has stopped between two samples goes to its resting place in this time.
const LANDING_S: f64 = 0.005;
/// A knob that moves a delay by more than this makes it jump.
pub(super) const LONGEST_DELAY_JUMP_S: f64 = 0.2;

/// How a change should sound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// An edit: whatever differs crossfades.
    Cut,
    /// A new choice: the same, except for a delay in a loop whose crossfade would add energy.
    Jump,
    /// A turn of a knob, at once. The next is not expected for `pause_frames`.
    Ease { pause_frames: u64 },
    /// A piece of an envelope, from one frame to another.
    Line { start: u64, end: u64 },
}

impl Timing {
    /// The timing of a change that is sent together with an `earlier` one.
    #[must_use]
    pub fn after(self, earlier: Option<Self>) -> Self {
        match (earlier, self) {
            (Some(Self::Cut), _) | (_, Self::Cut) => Self::Cut,
            (Some(Self::Jump), _) => Self::Jump,
            _ => self,
        }
    }

    /// A line whose time has passed by `now` becomes an eased move.
    pub(super) fn starting_at(self, now: u64) -> Self {
        match self {
            Self::Line { end, .. } if end <= now => Self::Ease { pause_frames: 0 },
            timing => timing,
        }
    }

    /// Whether a part of a circuit at `rate` can go this way between two mobilities of one form.
    pub(super) fn allows(
        self,
        from: &Mobility,
        to: &Mobility,
        rate: SampleRate,
        own_rate: SampleRate,
    ) -> bool {
        let most_samples = match self {
            Self::Cut | Self::Jump => return from.settings == to.settings,
            Self::Ease { .. } => LONGEST_DELAY_JUMP_S * own_rate.hertz(),
            Self::Line { start, end } => {
                MAX_DELAY_SPEED * ((end - start) as f64 * own_rate.hertz() / rate.hertz() + 1.0)
            }
        };
        let mut times = from.settings.iter().zip(&to.settings).take(from.times());
        times.all(|(from, to)| (from - to).abs() <= most_samples)
    }
}

/// The length of an eased move. Its time constant is a seventeenth of that.
pub(super) fn ease_frames(is_delay: bool, pause_frames: u64, rate: SampleRate) -> u64 {
    let least_s = if is_delay { DELAY_EASE_S } else { EASE_S };
    ((least_s * rate.hertz()) as u64).max(4 * pause_frames)
}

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
