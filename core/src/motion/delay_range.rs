//! The range of ages that a time-varying delay must be able to read.

use crate::circuit::{DelayRange, MAX_SINC_RADIUS, TapNumbers, Tunable};

/// A line gets room to double, but by no more than this many samples.
const MAX_SPARE_SAMPLES: f64 = 262_144.0;

impl DelayRange {
    /// With room for a delay's next few changes. `None` for any other part.
    pub(super) fn with_headroom(tunable: &Tunable) -> Option<Self> {
        let tap = tunable.tap_settings()?.numbers();
        let doubled = |&longest: &f64| longest + longest.clamp(256.0, MAX_SPARE_SAMPLES);
        let longest: Vec<f64> = tap.longest.iter().map(doubled).collect();
        Some(Self::minimal(TapNumbers { shortest: tap.shortest / 2.0, longest: &longest, ..tap }))
    }

    pub(super) fn minimal(tap: TapNumbers<'_>) -> Self {
        let oldest = tap.longest.iter().copied().map(oldest).collect();
        Self { nearest: nearest(tap), oldest, is_in_loop: false }
    }

    /// It does not allocate.
    pub(super) fn covers(&self, tap: TapNumbers<'_>) -> bool {
        self.nearest <= nearest(tap)
            && self.oldest.iter().zip(tap.longest).all(|(&own, &longest)| own >= oldest(longest))
    }

    /// The same, for any part.
    pub(super) fn suits(&self, tunable: &Tunable) -> bool {
        tunable.tap_settings().is_none_or(|tap| self.covers(tap.numbers()))
    }

    pub(super) fn union(self, other: Self) -> Self {
        let oldest = self.oldest.iter().zip(&other.oldest).map(|(one, other)| *one.max(other));
        Self { nearest: self.nearest.min(other.nearest), oldest: oldest.collect(), ..self }
    }

    /// Only a loop has a use for reading ahead of what is written.
    pub(super) fn placed(self, is_in_loop: bool) -> Self {
        Self { nearest: if is_in_loop { self.nearest } else { 0 }, is_in_loop, ..self }
    }
}

fn nearest(tap: TapNumbers<'_>) -> usize {
    (tap.shortest as usize).saturating_sub(MAX_SINC_RADIUS).max(usize::from(tap.lookahead >= 1.0))
}

fn oldest(longest: f64) -> usize {
    (longest as usize).saturating_add(MAX_SINC_RADIUS + 2)
}
