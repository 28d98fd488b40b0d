//! Reads each channel of a delay in its own way.

use fearless_simd::{Simd, dispatch};
use velour_core::contract::{Io, Lines, Tap};

use super::fixed_tap::FixedTap;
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

    fn last_outputs(&mut self) -> &mut [f32] {
        &mut self.previous
    }
}
