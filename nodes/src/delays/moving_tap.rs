//! Reads a line at a time that a signal moves.

use std::sync::OnceLock;

use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch, f32x16, i32x16};
use velour_core::contract::{LANES, Line, fused};
use velour_core::data::snap;

use super::interpolation::{Interpolation, SINC_REACH, sinc_taps};
use super::reach::Reach;

/// Fractions at which the sinc is tabulated. A straight line between two errs by −110 dB.
const SINC_PHASES: usize = 512;

pub type SincRows = [[f32; 2 * SINC_REACH]];

/// The time is `whole + offset`. Only the offset is in f32, so a long delay loses no precision.
pub struct MovingTap {
    interpolation: Interpolation,
    whole: isize,
    fraction: f32,
    depth: f32,
    /// Limits on the offset's whole part, so that rounding can never read outside the line.
    lowest_step: f32,
    highest_step: f32,
    sinc_table: &'static SincRows,
}

impl MovingTap {
    pub fn new(setting: Reach) -> Self {
        let Reach { time, depth, interpolation } = setting;
        // Rounding to nearest is rounding down from half a sample later. The allpass takes its
        // fraction from 0.5 to 1.5, which keeps its pole far from Nyquist.
        let (shift, youngest) = match interpolation {
            Interpolation::None => (0.5, 0.0),
            Interpolation::Allpass => (-0.5, 0.0),
            Interpolation::Cubic => (0.0, 1.0),
            Interpolation::Linear | Interpolation::Sinc(_) => (0.0, 0.0),
        };
        let whole = (time + shift).floor();
        let step = |time: f64| (snap(time + shift).floor().max(youngest) - whole) as f32;
        Self {
            interpolation,
            whole: whole as isize,
            fraction: (time + shift - whole) as f32,
            depth: depth as f32,
            lowest_step: step(time - depth),
            highest_step: step(time + depth),
            sinc_table: if let Interpolation::Sinc(half) = interpolation {
                sinc_table(half)
            } else {
                &[]
            },
        }
    }

    /// The usual interpolation has a loop of its own, which sets up nothing for the others.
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
        if self.interpolation == Interpolation::Cubic {
            dispatch!(level, simd => self.interpolate::<_, true>(simd, line, control, frames, previous, output));
        } else {
            dispatch!(level, simd => self.interpolate::<_, false>(simd, line, control, frames, previous, output));
        }
    }

    #[inline(always)]
    fn interpolate<S: Simd, const IS_CUBIC: bool>(
        &self,
        simd: S,
        line: Line<'_>,
        control: &[[f32; LANES]],
        frames: usize,
        previous: &mut f32,
        output: &mut [[f32; LANES]],
    ) {
        for (index, (control, output)) in control.iter().zip(output).enumerate() {
            let control = f32x16::load_array_ref(simd, control);
            let control =
                control.is_nan().select(f32x16::splat(simd, 0.0), control).max(-1.0).min(1.0);
            let offset = control.mul_add(self.depth, self.fraction);
            let step = offset.floor().max(self.lowest_step).min(self.highest_step);
            let x = offset - step;
            let (first_frame, steps) = (index * LANES, step.to_int::<i32x16<S>>());
            let place = LaneReads {
                line,
                first_frame,
                lanes: (frames - first_frame).min(LANES),
                whole: self.whole,
                steps,
            };
            match if IS_CUBIC { Interpolation::Cubic } else { self.interpolation } {
                Interpolation::None => place.gather::<1>(simd, 0)[0].store_array(output),
                Interpolation::Linear => {
                    let [older, newer] = place.gather(simd, 1);
                    (older - newer).mul_add(x, newer).store_array(output);
                }
                Interpolation::Cubic => lagrange(place.gather(simd, 2), x).store_array(output),
                Interpolation::Allpass => {
                    let [older, newer] = place.gather(simd, 1);
                    let coefficients = (-x + 0.5) / (x + 1.5);
                    let driven = coefficients.mul_add(newer, older);
                    for lane in 0..place.lanes {
                        *previous = fused(simd, -coefficients[lane], *previous, driven[lane]);
                        output[lane] = *previous;
                    }
                }
                Interpolation::Sinc(half) => {
                    for lane in 0..place.lanes {
                        output[lane] = sinc(
                            simd,
                            self.sinc_table,
                            &place.window(lane, half)[..2 * half],
                            x[lane],
                        );
                    }
                }
            }
        }
    }
}

#[inline(always)]
pub fn sinc<S: Simd>(simd: S, table: &SincRows, samples: &[f32], fraction: f32) -> f32 {
    let mut padded = [0.0; 2 * SINC_REACH];
    padded[..samples.len()].copy_from_slice(samples);
    let position = fraction * SINC_PHASES as f32;
    let phase = (position as usize).min(SINC_PHASES - 1);
    let mut sum = f32x16::splat(simd, 0.0);
    for start in [0, LANES] {
        let below = f32x16::from_slice(simd, &table[phase][start..][..LANES]);
        let above = f32x16::from_slice(simd, &table[phase + 1][start..][..LANES]);
        let taps = (above - below).mul_add(position - phase as f32, below);
        sum = taps.mul_add(f32x16::from_slice(simd, &padded[start..][..LANES]), sum);
    }
    sum.reduce_sum()
}

/// Where each lane of one vector reads the line.
pub struct LaneReads<'a, S: Simd> {
    pub line: Line<'a>,
    pub first_frame: usize,
    pub lanes: usize,
    pub whole: isize,
    pub steps: i32x16<S>,
}

impl<'a, S: Simd> LaneReads<'a, S> {
    /// The samples from `older` before a lane's whole delay onwards.
    #[inline(always)]
    fn window(&self, lane: usize, older: usize) -> &'a [f32] {
        self.line.window(
            self.first_frame + lane,
            (self.whole + self.steps[lane] as isize) as usize + older,
        )
    }

    /// `N` neighbouring samples for each lane, oldest first.
    #[inline(always)]
    pub fn gather<const N: usize>(&self, simd: S, older: usize) -> [f32x16<S>; N] {
        let mut vectors = [f32x16::splat(simd, 0.0); N];
        // Slow modulation keeps one whole delay for many samples, and those lie side by side.
        let is_first = self.steps.simd_eq(self.steps[0]);
        if is_first.all_true() {
            let samples = self.window(0, older);
            for index in 0..N {
                vectors[index] = f32x16::from_slice(simd, &samples[index..][..LANES]);
            }
            return vectors;
        }
        let last = self.steps[self.lanes - 1];
        if (is_first | self.steps.simd_eq(last)).all_true() {
            let earlier = self.window(0, older);
            let later =
                self.line.window(self.first_frame, (self.whole + last as isize) as usize + older);
            for index in 0..N {
                let first = f32x16::from_slice(simd, &earlier[index..][..LANES]);
                vectors[index] =
                    is_first.select(first, f32x16::from_slice(simd, &later[index..][..LANES]));
            }
            return vectors;
        }
        // Filling the vectors lane by lane would keep them out of registers in the other cases too.
        let mut gathered = [[0.0; LANES]; N];
        for lane in 0..self.lanes {
            for (samples, &sample) in gathered.iter_mut().zip(self.window(lane, older)) {
                samples[lane] = sample;
            }
        }
        for index in 0..N {
            vectors[index] = f32x16::load_array_ref(simd, &gathered[index]);
        }
        vectors
    }
}

/// The cubic through samples at ages 2, 1, 0 and −1, at age `x`.
#[inline(always)]
pub fn lagrange<S: Simd>(
    [oldest, older, newer, newest]: [f32x16<S>; 4],
    x: f32x16<S>,
) -> f32x16<S> {
    let curve = (older + newest).mul_add(0.5, -newer);
    let twist = (oldest - newest).mul_add(1.0 / 6.0, (newer - older) * 0.5);
    let slope = older - newer - curve - twist;
    twist.mul_add(x, curve).mul_add(x, slope).mul_add(x, newer)
}

pub fn sinc_table(half: usize) -> &'static SincRows {
    static TABLES: [OnceLock<Box<SincRows>>; SINC_REACH + 1] =
        [const { OnceLock::new() }; SINC_REACH + 1];
    let row = |phase: usize| {
        let taps = sinc_taps(half, phase as f64 / SINC_PHASES as f64);
        std::array::from_fn(|tap| *taps.get(tap).unwrap_or(&0.0))
    };
    TABLES[half].get_or_init(|| (0..=SINC_PHASES).map(row).collect())
}
