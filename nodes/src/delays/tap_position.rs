//! One channel's delay time and modulation depth, and the ages that those reach.

use velour_core::data::snap;

use super::interpolation::Interpolation;

/// One channel's delay, in samples.
#[derive(Clone, Copy, Debug)]
pub struct TapPosition {
    pub time: f64,
    pub depth: f64,
    pub interpolation: Interpolation,
}

impl TapPosition {
    pub fn shortest(&self) -> f64 {
        snap(self.time - self.depth)
    }

    /// With an interpolator that is short enough to need no future sample.
    pub fn causal(self) -> Self {
        Self { interpolation: self.interpolation.fitted_to(self.shortest()), ..self }
    }

    /// The age of the newest sample that it can read.
    pub fn nearest(&self) -> usize {
        match self.interpolation {
            Interpolation::None => rounded(self.shortest()),
            kernel => (self.shortest() as usize + 1).saturating_sub(kernel.reach()),
        }
    }

    /// The age of the oldest sample that it can read.
    pub fn farthest(&self) -> usize {
        (self.time + self.depth) as usize + self.interpolation.reach() + 2
    }
}

/// Whole samples, with halves rounded up.
pub fn rounded(samples: f64) -> usize {
    (samples + 0.5) as usize
}
