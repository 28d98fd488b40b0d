//! A fractional delay whose time is modulated by a signal, such as an LFO.

use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch, f32x16, i32x16};
use velour_core::circuit::{SsaLine, SsaValue};
use velour_core::contract::{LANES, Line, fused};
use velour_core::data::snap;

use super::fractional::{self, ShortSinc};
use super::gather::LaneReads;
use super::interpolation::{Interpolation, SINC_RADIUS};
use super::tap_position::TapPosition;
use crate::modulation::clamped_samples;
use crate::samples::Samples;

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
    sinc: Option<&'static ShortSinc>,
}

impl MovingTap {
    pub fn new(setting: TapPosition) -> Self {
        let TapPosition { time, depth, interpolation } = setting;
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
            sinc: match interpolation {
                Interpolation::Sinc(half) => Some(ShortSinc::shared(half)),
                _ => None,
            },
        }
    }

    /// The offset's whole part and its fraction.
    #[inline(always)]
    fn offset<V: Samples>(&self, control: V) -> (V, V) {
        let [depth, fraction] = [control.constant(self.depth), control.constant(self.fraction)];
        let offset = clamped_samples(control).fused(depth, fraction);
        let step = offset.rounded_down().within(self.lowest_step, self.highest_step);
        (step, offset - step)
    }

    /// [`Self::read`] for the JIT. It cannot be a sinc.
    pub fn formula<'a>(&self, control: SsaValue<'a>, line: &mut dyn SsaLine<'a>) -> SsaValue<'a> {
        let (step, x) = self.offset(control);
        let age = |older: isize| step + (self.whole + older) as f32;
        match self.interpolation {
            Interpolation::None => window::<1>(line, age(0))[0],
            Interpolation::Linear => fractional::linear(window(line, age(1)), x),
            Interpolation::Cubic => fractional::cubic(window(line, age(2)), x),
            Interpolation::Allpass => {
                let [coefficient, driven] = fractional::allpass(window(line, age(1)), x);
                (-coefficient).fused(line.last_output(), driven)
            }
            Interpolation::Sinc(_) => unreachable!("a sinc has no formula"),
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
            let (step, x) = self.offset(f32x16::load_array_ref(simd, control));
            let (first_frame, steps) = (index * LANES, step.to_int::<i32x16<S>>());
            let lanes = (frames - first_frame).min(LANES);
            let place = LaneReads { first_frame, lanes, whole: self.whole, steps };
            match if IS_CUBIC { Interpolation::Cubic } else { self.interpolation } {
                Interpolation::None => place.gather::<1>(simd, line, 0)[0].store_array(output),
                Interpolation::Linear => {
                    fractional::linear(place.gather(simd, line, 1), x).store_array(output)
                }
                Interpolation::Cubic => {
                    fractional::cubic(place.gather(simd, line, 2), x).store_array(output)
                }
                Interpolation::Allpass => {
                    let [coefficients, driven] =
                        fractional::allpass(place.gather(simd, line, 1), x);
                    for lane in 0..place.lanes {
                        *previous = fused(simd, -coefficients[lane], *previous, driven[lane]);
                        output[lane] = *previous;
                    }
                }
                Interpolation::Sinc(half) => {
                    let sinc = self.sinc.expect("`new` has found the table");
                    for lane in 0..place.lanes {
                        let mut padded = [0.0; 2 * SINC_RADIUS];
                        padded[..2 * half]
                            .copy_from_slice(&place.window(line, lane, half)[..2 * half]);
                        output[lane] = sinc.interpolate(simd, &padded, x[lane]);
                    }
                }
            }
        }
    }
}

fn window<'a, const N: usize>(line: &mut dyn SsaLine<'a>, age: SsaValue<'a>) -> [SsaValue<'a>; N] {
    let mut samples = [age; N];
    line.window(age, &mut samples);
    samples
}
