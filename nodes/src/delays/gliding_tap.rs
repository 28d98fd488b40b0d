//! Stands in for a delay's tap while its time or its depth moves.

use std::any::Any;

use fearless_simd::{Simd, dispatch};
use velour_core::circuit::{Leeway, Mobility, TapSettings};
use velour_core::contract::{Dials, Io, Lines, Tap};
use velour_core::rate::SampleRate;

use super::gliding_read::{EnergyKeeper, LineReader, Rounded};
use super::interpolation::{Interpolation, SINC_REACH};
use super::moving_tap::{SincRows, sinc, sinc_table};
use super::reach::{Reach, rounded};
use crate::modulation::clamped;

/// A delay keeps the kernel that it has at rest, so that the change is not heard. One that rounds
/// its time has none, and gets the best there is.
pub fn mobility(lines: &[Reach], is_modulated: bool, rate: SampleRate) -> Mobility {
    let rounds = |line: &Reach| line.interpolation == Interpolation::None && !is_modulated;
    let at_rest = |line: &Reach| {
        [if rounds(line) { rounded(line.time) as f64 } else { line.time }, line.depth]
    };
    let tap = TapSettings {
        times: 2 * lines.len(),
        resting: lines.iter().flat_map(at_rest).collect(),
        shortest: lines.iter().map(Reach::shortest).fold(f64::MAX, f64::min),
        longest: lines.iter().map(|line| line.time + line.depth + 1.0).collect(),
    };
    let kernels: Vec<Interpolation> = lines.iter().map(|line| line.interpolation).collect();
    let settings = lines.iter().flat_map(|line| [line.time, line.depth]).collect();
    Mobility::tap(&(kernels.clone(), is_modulated), settings, tap, move |dials, leeway| {
        GlidingTaps::new(dials, leeway, &kernels, is_modulated, rate)
    })
}

/// For a delay by whole samples that stand for these exact times.
pub fn rounding_mobility(times: &[f64], rate: SampleRate) -> Mobility {
    let line = |&time: &f64| Reach { time, depth: 0.0, interpolation: Interpolation::None };
    mobility(&times.iter().map(line).collect::<Vec<_>>(), false, rate)
}

struct GlidingTaps {
    /// Each line's time and depth.
    dials: Dials,
    lines: Vec<GlidingLine>,
    is_modulated: bool,
    previous: Vec<f32>,
}

struct GlidingLine {
    reader: LineReader,
    kernel: Interpolation,
    sinc_table: &'static SincRows,
    settings: [Rounded; 2],
    keeper: Option<EnergyKeeper>,
}

impl GlidingTaps {
    fn new(
        dials: Dials,
        leeway: &Leeway,
        kernels: &[Interpolation],
        is_modulated: bool,
        rate: SampleRate,
    ) -> Self {
        let line = |(channel, &kernel): (usize, &Interpolation)| GlidingLine {
            reader: LineReader::new(leeway, channel),
            kernel,
            keeper: leeway.is_in_loop.then(|| EnergyKeeper::new(rate)),
            sinc_table: if let Interpolation::Sinc(half) = kernel { sinc_table(half) } else { &[] },
            settings: [0, 1]
                .map(|index| Rounded::time(dials.all()[2 * channel + index].target, rate)),
        };
        let lines = kernels.iter().enumerate().map(line).collect();
        Self { dials, lines, is_modulated, previous: vec![0.0; kernels.len()] }
    }

    #[inline(always)]
    fn read_inline<S: Simd>(&mut self, simd: S, lines: Lines<'_>, mut io: Io<'_>) {
        let position = io.outputs.position();
        for (channel, (own, previous)) in self.lines.iter_mut().zip(&mut self.previous).enumerate()
        {
            let (line, reader, dials) =
                (lines.line(channel), own.reader, &self.dials.all()[2 * channel..]);
            let control = self.is_modulated.then(|| io.inputs.channel(channel));
            for (frame, output) in io.outputs.channel(channel).iter_mut().enumerate() {
                let remainder = self.dials.remainder(position, frame);
                let mut time = own.settings[0].follow(dials[0].at(remainder));
                if let Some(control) = control {
                    time += own.settings[1].follow(dials[1].at(remainder))
                        * f64::from(clamped(control[frame]));
                }
                *output = match own.kernel {
                    Interpolation::None if control.is_some() => {
                        line.window(frame, reader.split(time + 0.5, 0).0)[0]
                    }
                    Interpolation::None => reader.best(simd, line, frame, time),
                    Interpolation::Linear => reader.linear(line, frame, time),
                    Interpolation::Cubic => reader.cubic(line, frame, time),
                    Interpolation::Allpass => {
                        let (whole, x) = reader.split(time - 0.5, 0);
                        let &[older, newer, ..] = line.window(frame, whole + 1);
                        older + (0.5 - x) / (1.5 + x) * (newer - *previous)
                    }
                    Interpolation::Sinc(_) => match reader.split(time, SINC_REACH - 1) {
                        (whole, x @ 0.0..) => sinc(
                            simd,
                            own.sinc_table,
                            &line.window(frame, whole + SINC_REACH)[..2 * SINC_REACH],
                            x,
                        ),
                        _ => reader.best(simd, line, frame, time),
                    },
                };
                *previous = *output;
                if let Some(keeper) = &mut own.keeper {
                    *output *= keeper.gain(own.settings[0].speed());
                }
            }
        }
    }
}

impl Tap for GlidingTaps {
    fn read(&mut self, lines: Lines<'_>, io: Io<'_>) {
        dispatch!(io.level, simd => self.read_inline(simd, lines, io));
    }

    fn reset(&mut self) {
        self.previous.fill(0.0);
    }

    fn inherit(&mut self, old: &dyn Any) {
        if let Some(old) = old.downcast_ref::<Self>() {
            for (new, old) in self.lines.iter_mut().zip(&old.lines) {
                (new.settings, new.keeper) = (old.settings, old.keeper.or(new.keeper));
            }
        }
    }

    fn last_outputs(&mut self) -> &mut [f32] {
        &mut self.previous
    }

    fn dials(&mut self) -> Option<&mut Dials> {
        Some(&mut self.dials)
    }
}
