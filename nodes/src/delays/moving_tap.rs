//! Reads a line at a time that a signal moves.

use std::sync::OnceLock;

use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch, f32x16, i32x16};
use velour_core::contract::{LANES, Line, fused};
use velour_core::data::snap;

use super::gather::LaneReads;
use super::interpolation::{Interpolation, SINC_REACH, sinc_taps};
use super::reach::Reach;

/// Fractions at which the sinc is tabulated. A straight line between two errs by −110 dB.
const SINC_PHASES: usize = 512;

type SincRows = [[f32; 2 * SINC_REACH]];

/// The time is `whole + offset`. Only the offset is in f32, so a long delay loses no precision.
#[derive(Clone, Copy)]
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
            let control = clamped(simd, f32x16::load_array_ref(simd, control));
            let offset = control.mul_add(self.depth, self.fraction);
            let step = offset.floor().max(self.lowest_step).min(self.highest_step);
            let x = offset - step;
            let (first_frame, steps) = (index * LANES, step.to_int::<i32x16<S>>());
            let place = LaneReads {
                first_frame,
                lanes: (frames - first_frame).min(LANES),
                whole: self.whole,
                steps,
            };
            match if IS_CUBIC { Interpolation::Cubic } else { self.interpolation } {
                Interpolation::None => place.gather::<1>(simd, line, 0)[0].store_array(output),
                Interpolation::Linear => {
                    let [older, newer] = place.gather(simd, line, 1);
                    (older - newer).mul_add(x, newer).store_array(output);
                }
                Interpolation::Cubic => {
                    lagrange(place.gather(simd, line, 2), x).store_array(output)
                }
                Interpolation::Allpass => {
                    let [older, newer] = place.gather(simd, line, 1);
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
                            &place.window(line, lane, half)[..2 * half],
                            x[lane],
                        );
                    }
                }
            }
        }
    }
}

/// A control signal from −1 to 1.
#[inline(always)]
pub fn clamped<S: Simd>(simd: S, control: f32x16<S>) -> f32x16<S> {
    control.is_nan().select(f32x16::splat(simd, 0.0), control).max(-1.0).min(1.0)
}

#[inline(always)]
fn sinc<S: Simd>(simd: S, table: &SincRows, samples: &[f32], fraction: f32) -> f32 {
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

pub(super) fn sinc_table(half: usize) -> &'static SincRows {
    static TABLES: [OnceLock<Box<SincRows>>; SINC_REACH + 1] =
        [const { OnceLock::new() }; SINC_REACH + 1];
    let row = |phase: usize| {
        let mut taps = [0.0; 2 * SINC_REACH];
        sinc_taps(phase as f64 / SINC_PHASES as f64, &mut taps[..2 * half]);
        taps
    };
    TABLES[half].get_or_init(|| (0..=SINC_PHASES).map(row).collect())
}
