//! A fractional delay whose time follows a smoothed param.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x16};
use velour_core::circuit::{DelayRange, MAX_SINC_RADIUS};
use velour_core::contract::{LANES, Line};

use super::fractional;
use super::interpolation::Interpolation;
use super::oversampled::{HalfBand, LONG_SINC, Oversampled, SHORT_SINC};
use super::read_times::ReadTimes;

/// The part of one line that may be read, and how.
#[derive(Clone, Copy)]
pub struct LineReader {
    /// The ages of the newest sample that may be read, and of the oldest time.
    pub nearest: usize,
    pub longest: usize,
    kernel: SmoothedKernel,
}

#[derive(Clone, Copy)]
enum SmoothedKernel {
    Nearest,
    Linear,
    Cubic,
    Allpass,
    ShortSinc(&'static HalfBand<2>),
    LongSinc(&'static HalfBand<3>),
}

impl LineReader {
    /// It keeps the fixed delay's interpolator, so that the swap is not heard. An integer delay
    /// gets a sinc.
    pub fn new(
        range: &DelayRange,
        channel: usize,
        interpolation: Interpolation,
        is_modulated: bool,
    ) -> Self {
        let kernel = match interpolation {
            Interpolation::None if is_modulated => SmoothedKernel::Nearest,
            Interpolation::None if range.is_in_loop => SmoothedKernel::LongSinc(&LONG_SINC),
            Interpolation::None | Interpolation::Sinc(_) => SmoothedKernel::ShortSinc(&SHORT_SINC),
            Interpolation::Linear => SmoothedKernel::Linear,
            Interpolation::Cubic => SmoothedKernel::Cubic,
            Interpolation::Allpass => SmoothedKernel::Allpass,
        };
        let longest = range.oldest[channel] - MAX_SINC_RADIUS - 1;
        Self { nearest: range.nearest, longest, kernel }
    }

    /// Brings times of `whole` plus these `offsets` within the line.
    #[inline(always)]
    pub fn clamped<S: Simd>(&self, whole: i32, offsets: f32x16<S>) -> f32x16<S> {
        offsets.min((self.longest as i32 - whole) as f32).max((self.nearest as i32 - whole) as f32)
    }

    /// `previous` is the last output, which the allpass feeds back.
    #[inline(always)]
    pub fn read<S: Simd>(
        &self,
        simd: S,
        line: Line<'_>,
        (times, buffer): (&ReadTimes, &mut Oversampled),
        previous: &mut f32,
        output: &mut [[f32; LANES]],
    ) {
        // A closure would not be compiled for the instruction set.
        macro_rules! each {
            (|$frame:ident| $samples:expr) => {
                for (output, $frame) in output.iter_mut().zip((0..).step_by(LANES)) {
                    $samples.store_array(output);
                }
            };
        }
        match self.kernel {
            SmoothedKernel::Nearest => each!(|frame| {
                times.split(simd, frame, 0.5, self.nearest).0.gather_moving::<1>(simd, line, 0)[0]
            }),
            SmoothedKernel::Linear => each!(|frame| self.linear(simd, line, times, frame)),
            SmoothedKernel::Cubic => each!(|frame| self.cubic(simd, line, times, frame)),
            SmoothedKernel::Allpass => {
                each!(|frame| self.allpass(simd, line, times, frame, previous))
            }
            SmoothedKernel::ShortSinc(sinc) => self.sinc(simd, sinc, line, (times, buffer), output),
            SmoothedKernel::LongSinc(sinc) => self.sinc(simd, sinc, line, (times, buffer), output),
        }
    }

    #[inline(always)]
    fn linear<S: Simd>(
        &self,
        simd: S,
        line: Line<'_>,
        times: &ReadTimes,
        frame: usize,
    ) -> f32x16<S> {
        let (reads, x) = times.split(simd, frame, 0.0, self.nearest);
        fractional::linear(reads.gather_moving(simd, line, 1), x)
    }

    #[inline(always)]
    fn cubic<S: Simd>(
        &self,
        simd: S,
        line: Line<'_>,
        times: &ReadTimes,
        frame: usize,
    ) -> f32x16<S> {
        let (reads, x) = times.split(simd, frame, 0.0, self.nearest + 1);
        fractional::cubic(reads.gather_moving(simd, line, 2), x)
    }

    #[inline(always)]
    fn allpass<S: Simd>(
        &self,
        simd: S,
        line: Line<'_>,
        times: &ReadTimes,
        frame: usize,
        previous: &mut f32,
    ) -> f32x16<S> {
        let (reads, x) = times.split(simd, frame, -0.5, self.nearest);
        let pair = reads.gather_moving(simd, line, 1);
        let [coefficients, driven] = fractional::allpass(pair, x);
        // Under half a sample its pole would near the unit circle, so it interpolates linearly.
        let is_short = x.simd_lt(0.0);
        let coefficients = is_short.select(f32x16::splat(simd, 0.0), coefficients);
        let mut samples = is_short.select(fractional::linear(pair, x + 0.5), driven).to_array();
        for (lane, sample) in samples.iter_mut().enumerate().take(reads.lanes) {
            *sample -= coefficients[lane] * *previous;
            *previous = *sample;
        }
        f32x16::load_array_ref(simd, &samples)
    }

    /// Falls back to cubic or linear where the time is too short. All agree at whole samples, where
    /// they meet.
    #[inline(always)]
    fn sinc<S: Simd, const VECTORS: usize>(
        &self,
        simd: S,
        sinc: &HalfBand<VECTORS>,
        line: Line<'_>,
        (times, buffer): (&ReadTimes, &mut Oversampled),
        output: &mut [[f32; LANES]],
    ) {
        let youngest = (self.nearest + HalfBand::<VECTORS>::LOOKAHEAD) as i32;
        let ages = times.age_range(simd);
        if *ages.end() >= youngest {
            sinc.read(simd, line, (times, ages.clone()), buffer, output);
        }
        if *ages.start() >= youngest {
            return;
        }
        for (output, frame) in output.iter_mut().zip((0..).step_by(LANES)) {
            let (ages, cubic) = (times.ages(simd, frame), self.cubic(simd, line, times, frame));
            let linear = self.linear(simd, line, times, frame);
            let short = ages.simd_eq(self.nearest as i32).select(linear, cubic);
            let long = f32x16::load_array_ref(simd, output);
            ages.simd_lt(youngest).select(short, long).store_array(output);
        }
    }
}
