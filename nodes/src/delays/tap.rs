//! Reads each channel of a delay in its own way.

use std::any::Any;

use fearless_simd::{Simd, dispatch};
use velour_core::engine::{Io, Lines, Tap};
use velour_core::rate::snap;

use super::fixed_tap::FixedTap;
use super::interpolation::Interpolation;
use super::line::rounded;
use super::moving_tap::MovingTap;

/// One channel's delay, in samples.
#[derive(Clone, Copy, Debug)]
pub struct Setting {
    pub time: f64,
    pub depth: f64,
    pub interpolation: Interpolation,
}

impl Setting {
    pub fn shortest(&self) -> f64 {
        snap(self.time - self.depth)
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

enum Reader {
    Fixed(FixedTap),
    Moving(MovingTap),
}

pub struct Taps {
    readers: Vec<Reader>,
    /// Each channel's last output, which allpass interpolation feeds back.
    previous: Vec<f32>,
}

impl Taps {
    pub fn new(settings: &[Setting], is_modulated: bool) -> Self {
        let reader = |setting: &Setting| {
            let setting = Setting {
                interpolation: setting.interpolation.fitted_to(setting.shortest()),
                ..*setting
            };
            if is_modulated {
                Reader::Moving(MovingTap::new(setting))
            } else {
                Reader::Fixed(FixedTap::new(setting))
            }
        };
        Self { readers: settings.iter().map(reader).collect(), previous: vec![0.0; settings.len()] }
    }

    #[inline(always)]
    fn read_inline<S: Simd>(&mut self, simd: S, lines: Lines<'_>, mut io: Io<'_>) {
        let frames = io.outputs.frames();
        for (channel, (reader, previous)) in self.readers.iter().zip(&mut self.previous).enumerate()
        {
            let (line, output) = (lines.line(channel), io.outputs.vectors(channel));
            match reader {
                Reader::Fixed(tap) => tap.read(simd, line, frames, previous, output),
                Reader::Moving(tap) => {
                    tap.read(simd, line, io.inputs.vectors(channel), frames, previous, output)
                }
            }
        }
    }
}

impl Tap for Taps {
    fn read(&mut self, lines: Lines<'_>, io: Io<'_>) {
        dispatch!(io.level, simd => self.read_inline(simd, lines, io));
    }

    fn reset(&mut self) {
        self.previous.fill(0.0);
    }

    fn inherit(&mut self, old: &dyn Any) {
        if let Some(old) = old.downcast_ref::<Self>() {
            self.previous.iter_mut().zip(&old.previous).for_each(|(new, old)| *new = *old);
        }
    }
}
