//! A short fade that switches a sound on and off with no click.

use velour_core::contract::smoothstep;

const RAMP_S: f32 = 0.02;

/// A gain that moves smoothly between 0 and 1.
pub struct Ramp {
    progress: f32,
    step: f32,
    pub is_rising: bool,
}

impl Ramp {
    pub fn new(is_high: bool, rate_hz: u32) -> Self {
        Self { progress: is_high.into(), step: 1.0 / (RAMP_S * rate_hz as f32), is_rising: is_high }
    }

    pub fn advance(&mut self) -> f32 {
        self.progress =
            (self.progress + if self.is_rising { self.step } else { -self.step }).clamp(0.0, 1.0);
        smoothstep(self.progress)
    }

    /// Jumps to where it is heading.
    pub fn finish(&mut self) {
        self.progress = self.is_rising.into();
    }

    /// Rises from 0, wherever it stood.
    pub fn restart(&mut self) {
        (self.progress, self.is_rising) = (0.0, true);
    }

    pub fn is_up(&self) -> bool {
        self.progress == 1.0 && self.is_rising
    }

    pub fn is_down(&self) -> bool {
        self.progress == 0.0 && !self.is_rising
    }
}
