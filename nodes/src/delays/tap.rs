//! Reads each channel of a delay in its own way.

use fearless_simd::dispatch;
use velour_core::circuit::Pulse;
use velour_core::contract::{Io, Lines, Tap};

use super::fixed_tap::FixedTap;
use super::interpolation::Interpolation;
use super::moving_tap::MovingTap;
use super::reach::Reach;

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
    pub fn new(settings: &[Reach], is_modulated: bool) -> Self {
        let reader = |setting: &Reach| {
            let setting = Reach {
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

    /// Each channel's reading at a constant time as a short sum, if all are that.
    pub fn pulses(settings: &[Reach]) -> Option<Vec<Vec<Pulse>>> {
        let pulses = |&setting: &Reach| match setting.interpolation {
            Interpolation::Sinc(_) => None,
            _ => FixedTap::new(setting).pulses(),
        };
        settings.iter().map(pulses).collect()
    }
}

impl Tap for Taps {
    fn read(&mut self, lines: Lines<'_>, mut io: Io<'_>) {
        let frames = io.outputs.frames();
        for (channel, (reader, previous)) in self.readers.iter().zip(&mut self.previous).enumerate()
        {
            let (line, output) = (lines.line(channel), io.outputs.vectors(channel));
            match reader {
                Reader::Fixed(tap) => {
                    dispatch!(io.level, simd => tap.read(simd, line, frames, previous, output))
                }
                Reader::Moving(tap) => {
                    tap.read(io.level, line, io.inputs.vectors(channel), frames, previous, output)
                }
            }
        }
    }

    fn reset(&mut self) {
        self.previous.fill(0.0);
    }

    fn last_outputs(&mut self) -> &mut [f32] {
        &mut self.previous
    }
}
