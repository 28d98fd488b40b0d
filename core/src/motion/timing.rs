//! The smoothing times of param changes, and when a change is crossfaded instead.

use crate::circuit::Tunable;
use crate::contract::MAX_DELAY_SPEED;
use crate::rate::SampleRate;

/// A knob's value is half reached after a tenth of this.
const EASE_S: f64 = 0.06;
/// A delay takes longer, or each step of a knob would be heard in the pitch.
const DELAY_EASE_S: f64 = 0.14;
/// A knob that moves a delay by more than this makes it jump.
pub(super) const MAX_DELAY_JUMP_S: f64 = 0.2;

/// How a change should sound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// An edit: whatever differs crossfades.
    Cut,
    /// A new choice: the same, except for a delay in a loop whose crossfade would add energy.
    Jump,
    /// A smoothed change, as from a knob. The next is not expected for `pause_frames`.
    Ease { pause_frames: u64 },
    /// A linear segment of automation, from one frame to another.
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

    /// A segment that has passed by `now` becomes an eased ramp.
    pub(super) fn starting_at(self, now: u64) -> Self {
        match self {
            Self::Line { end, .. } if end <= now => Self::Ease { pause_frames: 0 },
            timing => timing,
        }
    }

    /// Whether a part at `own_rate` can ramp this way between two settings of one signature.
    pub(super) fn allows(
        self,
        from: &Tunable,
        to: &Tunable,
        rate: SampleRate,
        own_rate: SampleRate,
    ) -> bool {
        let most_samples = match self {
            Self::Cut | Self::Jump => return from.settings == to.settings,
            Self::Ease { .. } => MAX_DELAY_JUMP_S * own_rate.hertz(),
            Self::Line { start, end } => {
                MAX_DELAY_SPEED * ((end - start) as f64 * own_rate.hertz() / rate.hertz() + 1.0)
            }
        };
        let mut times = from.settings.iter().zip(&to.settings).take(from.times());
        times.all(|(from, to)| (from - to).abs() <= most_samples)
    }
}

/// The length of an eased ramp. Its time constant is a seventeenth of that.
pub(super) fn ease_frames(is_delay: bool, pause_frames: u64, rate: SampleRate) -> u64 {
    let least_s = if is_delay { DELAY_EASE_S } else { EASE_S };
    ((least_s * rate.hertz()) as u64).max(4 * pause_frames)
}
