//! The time-varying variants of sums, matrices and constants.

use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch, f32x16};

use crate::circuit::{Custom, Formula, Real, SsaValue};
use crate::contract::{Io, LANES, Processor, Smoother, Smoothers};

/// Vectors of frames that share the work of fetching a term.
const UNROLL: usize = 4;

/// How the fixed part rounds. Between ramps the variant must match it bit for bit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Summation {
    /// Rounds each product, and adds from the left.
    Plain,
    /// The same, but skips gains of zero, so that they block even infinity.
    Sparse,
    /// Skips those too, and uses fused multiply-adds.
    Fused,
}

#[derive(Clone)]
pub(crate) struct SmoothedSums {
    smoothers: Smoothers,
    /// For each channel, its first input and how many it has.
    rows: Vec<(usize, usize)>,
    summation: Summation,
}

impl SmoothedSums {
    pub fn custom(smoothers: Smoothers, rows: Vec<(usize, usize)>, summation: Summation) -> Custom {
        let (gains, own_rows) = (smoothers.all().len(), rows.clone());
        let formula = Formula {
            outputs: Arc::new(move |terms| formula(&own_rows, summation, terms, gains)),
            operations: if summation == Summation::Plain { 3 * gains } else { 6 * gains },
            smoothers: gains,
            states: 0,
        };
        let sums = Self { smoothers, rows, summation };
        let build = move || sums.clone();
        Custom { formula: (gains > 0).then_some(formula), ..Custom::stateful(0, build) }
    }

    #[inline(always)]
    fn run<S: Simd, const IS_MOVING: bool>(&self, simd: S, io: &mut Io<'_>) {
        let (vectors, mut first) = (io.outputs.frames().div_ceil(LANES), 0);
        while first + UNROLL <= vectors {
            self.add_up::<S, UNROLL, IS_MOVING>(simd, first, io);
            first += UNROLL;
        }
        for first in first..vectors {
            self.add_up::<S, 1, IS_MOVING>(simd, first, io);
        }
    }

    /// `N` vectors of each channel, from the vector `first` on.
    #[inline(always)]
    fn add_up<S: Simd, const N: usize, const IS_MOVING: bool>(
        &self,
        simd: S,
        first: usize,
        io: &mut Io<'_>,
    ) {
        let vector_weights: [_; N] = match IS_MOVING {
            true => {
                self.smoothers.vector_weights(simd, io.outputs.position() + (first * LANES) as u64)
            }
            false => [[f32x16::splat(simd, 0.0); 2]; N],
        };
        let (mut smoothers, is_plain) =
            (self.smoothers.all().iter(), self.summation == Summation::Plain);
        for (channel, &(start, terms)) in self.rows.iter().enumerate() {
            // Adding to −0 changes nothing, not even the sign of a zero.
            let mut sums = [f32x16::splat(simd, if is_plain && terms > 0 { -0.0 } else { 0.0 }); N];
            for (input, smoother) in (start..start + terms).zip(&mut smoothers) {
                if !is_plain
                    && smoother.target == 0.0
                    && (!IS_MOVING || *smoother == Smoother::default())
                {
                    continue;
                }
                let samples = &io.inputs.vectors(input)[first..first + N];
                for index in 0..N {
                    let x = f32x16::load_array_ref(simd, &samples[index]);
                    let gain = match IS_MOVING {
                        true => smoother.at_each(simd, vector_weights[index]),
                        false => f32x16::splat(simd, smoother.target as f32),
                    };
                    sums[index] = match self.summation {
                        Summation::Fused => x.mul_add(gain, sums[index]),
                        Summation::Plain | Summation::Sparse => sums[index] + x * gain,
                    };
                }
            }
            for (sum, output) in sums.iter().zip(&mut io.outputs.vectors(channel)[first..first + N])
            {
                sum.store_array(output);
            }
        }
    }
}

/// The last `gains` of `terms` are the smoothed gains.
fn formula<'a>(
    rows: &[(usize, usize)],
    summation: Summation,
    terms: &[SsaValue<'a>],
    gains: usize,
) -> Vec<SsaValue<'a>> {
    let (inputs, gains) = terms.split_at(terms.len() - gains);
    let (zero, mut gains) = (gains[0].constant(0.0), gains.iter().copied());
    let row = |&(first, count): &(usize, usize)| {
        let pairs = inputs[first..][..count].iter().copied().zip(&mut gains);
        match summation {
            Summation::Plain => {
                pairs.map(|(x, gain)| x * gain).reduce(|sum, term| sum + term).unwrap_or(zero)
            }
            Summation::Sparse => {
                pairs.fold(zero, |sum, (x, gain)| sum + (x * gain).unless_zero(gain))
            }
            Summation::Fused => {
                pairs.fold(zero, |sum, (x, gain)| x.unless_zero(gain).fused(gain, sum))
            }
        }
    };
    rows.iter().map(row).collect()
}

impl Processor for SmoothedSums {
    fn process(&mut self, mut io: Io<'_>) {
        match self.smoothers.are_still(io.outputs.position()) {
            true => dispatch!(io.level, simd => self.run::<_, false>(simd, &mut io)),
            false => dispatch!(io.level, simd => self.run::<_, true>(simd, &mut io)),
        }
    }

    fn smoothers(&mut self) -> Option<&mut Smoothers> {
        Some(&mut self.smoothers)
    }
}

/// Fills `buffer` with the values that `smoother` has from `position` on.
#[inline(always)]
fn fill<S: Simd>(
    simd: S,
    smoothers: &Smoothers,
    smoother: &Smoother,
    position: u64,
    buffer: &mut [[f32; LANES]],
) {
    if smoothers.are_still(position) {
        return buffer.fill([smoother.target as f32; LANES]);
    }
    for (index, vector) in buffer.iter_mut().enumerate() {
        let [vector_weights] = smoothers.vector_weights(simd, position + (index * LANES) as u64);
        smoother.at_each(simd, vector_weights).store_array(vector);
    }
}

/// Fills a buffer for each smoother with the gains that a [`SmoothedSums`] has from `position` on.
pub(super) fn write_gains<'a>(
    level: Level,
    smoothers: &Smoothers,
    position: u64,
    frames: usize,
    buffers: impl Iterator<Item = &'a mut [f32]>,
) {
    dispatch!(level, simd => for (smoother, buffer) in smoothers.all().iter().zip(buffers) {
        fill(simd, smoothers, smoother, position, &mut buffer.as_chunks_mut().0[..frames.div_ceil(LANES)]);
    });
}

pub(crate) struct SmoothedConstants(pub Smoothers);

impl Processor for SmoothedConstants {
    fn process(&mut self, mut io: Io<'_>) {
        let position = io.outputs.position();
        dispatch!(io.level, simd => for (channel, smoother) in self.0.all().iter().enumerate() {
            fill(simd, &self.0, smoother, position, io.outputs.vectors(channel));
        });
    }

    fn smoothers(&mut self) -> Option<&mut Smoothers> {
        Some(&mut self.0)
    }
}
