//! The tap of a fractional or modulated delay, with a reader for each channel.

use fearless_simd::{Level, dispatch};
use velour_core::contract::{Io, LANES, Line, Lines, Tap};

use super::fixed_tap::FixedTap;
use super::moving_tap::MovingTap;
use super::tap_position::TapPosition;

/// Reads one line at settings that stay as they are.
#[derive(Clone, Copy)]
pub enum Reader {
    Fixed(FixedTap),
    Moving(MovingTap),
}

impl Reader {
    pub fn new(setting: TapPosition, is_modulated: bool) -> Self {
        let setting = setting.causal();
        if is_modulated {
            Self::Moving(MovingTap::new(setting))
        } else {
            Self::Fixed(FixedTap::new(setting))
        }
    }

    /// `control` is not read unless it is modulated.
    #[inline(always)]
    pub fn read(
        &self,
        level: Level,
        line: Line<'_>,
        control: &[[f32; LANES]],
        frames: usize,
        previous: &mut f32,
        output: &mut [[f32; LANES]],
    ) {
        match self {
            Self::Fixed(tap) => {
                dispatch!(level, simd => tap.read(simd, line, frames, previous, output))
            }
            Self::Moving(tap) => tap.read(level, line, control, frames, previous, output),
        }
    }
}

/// It leaves the pole of a constant allpass interpolation to the engine.
pub struct Taps {
    readers: Vec<Reader>,
    /// Each channel's last output, which allpass interpolation feeds back.
    previous: Vec<f32>,
}

impl Taps {
    pub fn new(settings: &[TapPosition], is_modulated: bool) -> Self {
        let reader = |&setting: &TapPosition| {
            let mut reader = Reader::new(setting, is_modulated);
            if let Reader::Fixed(tap) = &mut reader {
                tap.pole = 0.0;
            }
            reader
        };
        Self { readers: settings.iter().map(reader).collect(), previous: vec![0.0; settings.len()] }
    }
}

impl Tap for Taps {
    fn read(&mut self, lines: Lines<'_>, mut io: Io<'_>) {
        let frames = io.outputs.frames();
        for (channel, (reader, previous)) in self.readers.iter().zip(&mut self.previous).enumerate()
        {
            let is_modulated = matches!(reader, Reader::Moving(_));
            let control = if is_modulated { io.inputs.vectors(channel) } else { &[] };
            let (line, output) = (lines.line(channel), io.outputs.vectors(channel));
            reader.read(io.level, line, control, frames, previous, output);
        }
    }

    fn reset(&mut self) {
        self.previous.fill(0.0);
    }

    fn last_outputs(&mut self) -> &mut [f32] {
        &mut self.previous
    }
}
