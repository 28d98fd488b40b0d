//! The stand-ins for sums, matrices and constants whose numbers move.

use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch, f32x16};

use crate::circuit::{Custom, Formula, Real, Term};
use crate::contract::{Dial, Dials, Io, LANES, Processor};

/// Vectors of frames that share the work of fetching a term.
const UNROLL: usize = 4;

/// The arithmetic of the resting part, whose bits still gains must give.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Summation {
    /// Rounds each product, and adds from the left.
    Plain,
    /// The same without the gains of zero, which so keep out even infinity.
    Sparse,
    /// Leaves those out too, and rounds no product.
    Fused,
}

#[derive(Clone)]
pub(crate) struct GlidingSums {
    dials: Dials,
    /// For each channel, its first input and how many it has.
    rows: Vec<(usize, usize)>,
    summation: Summation,
}

impl GlidingSums {
    pub fn custom(dials: Dials, rows: Vec<(usize, usize)>, summation: Summation) -> Custom {
        let (gains, own_rows) = (dials.all().len(), rows.clone());
        let formula = Formula {
            outputs: Arc::new(move |terms| formula(&own_rows, summation, terms, gains)),
            operations: if summation == Summation::Plain { 3 * gains } else { 6 * gains },
            dials: gains,
        };
        let sums = Self { dials, rows, summation };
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
        let remainders: [_; N] = match IS_MOVING {
            true => self.dials.remainders(simd, io.outputs.position() + (first * LANES) as u64),
            false => [[f32x16::splat(simd, 0.0); 2]; N],
        };
        let (mut dials, is_plain) = (self.dials.all().iter(), self.summation == Summation::Plain);
        for (channel, &(start, terms)) in self.rows.iter().enumerate() {
            // Adding to −0 changes nothing, not even the sign of a zero.
            let mut sums = [f32x16::splat(simd, if is_plain && terms > 0 { -0.0 } else { 0.0 }); N];
            for (input, dial) in (start..start + terms).zip(&mut dials) {
                if !is_plain && dial.target == 0.0 && (!IS_MOVING || *dial == Dial::default()) {
                    continue;
                }
                let samples = &io.inputs.vectors(input)[first..first + N];
                for index in 0..N {
                    let x = f32x16::load_array_ref(simd, &samples[index]);
                    let gain = match IS_MOVING {
                        true => dial.at_each(simd, remainders[index]),
                        false => f32x16::splat(simd, dial.target as f32),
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

/// The last `gains` of `terms` are the dials.
fn formula<'a>(
    rows: &[(usize, usize)],
    summation: Summation,
    terms: &[Term<'a>],
    gains: usize,
) -> Vec<Term<'a>> {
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

impl Processor for GlidingSums {
    fn process(&mut self, mut io: Io<'_>) {
        match self.dials.are_still(io.outputs.position()) {
            true => dispatch!(io.level, simd => self.run::<_, false>(simd, &mut io)),
            false => dispatch!(io.level, simd => self.run::<_, true>(simd, &mut io)),
        }
    }

    fn dials(&mut self) -> Option<&mut Dials> {
        Some(&mut self.dials)
    }
}

/// Fills `buffer` with the values that one of `dials` has from `position` on.
#[inline(always)]
fn fill<S: Simd>(simd: S, dials: &Dials, dial: &Dial, position: u64, buffer: &mut [[f32; LANES]]) {
    if dials.are_still(position) {
        return buffer.fill([dial.target as f32; LANES]);
    }
    for (index, vector) in buffer.iter_mut().enumerate() {
        let [remainders] = dials.remainders(simd, position + (index * LANES) as u64);
        dial.at_each(simd, remainders).store_array(vector);
    }
}

/// Fills a buffer for each dial with the gains that a [`GlidingSums`] has from `position` on.
pub(super) fn write_gains<'a>(
    level: Level,
    dials: &Dials,
    position: u64,
    frames: usize,
    buffers: impl Iterator<Item = &'a mut [f32]>,
) {
    dispatch!(level, simd => for (dial, buffer) in dials.all().iter().zip(buffers) {
        fill(simd, dials, dial, position, &mut buffer.as_chunks_mut().0[..frames.div_ceil(LANES)]);
    });
}

pub(crate) struct GlidingLevels(pub Dials);

impl Processor for GlidingLevels {
    fn process(&mut self, mut io: Io<'_>) {
        let position = io.outputs.position();
        dispatch!(io.level, simd => for (channel, dial) in self.0.all().iter().enumerate() {
            fill(simd, &self.0, dial, position, io.outputs.vectors(channel));
        });
    }

    fn dials(&mut self) -> Option<&mut Dials> {
        Some(&mut self.0)
    }
}
