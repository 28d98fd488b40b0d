//! Matrix products, vectorised along time. Each has the same arithmetic as a formula too.

use std::sync::Arc;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, dispatch, f32x16};
use velour_acoustics::matrix::Matrix;
use velour_core::circuit::{Custom, Real, Term};
use velour_core::contract::{Io, LANES, Processor};

/// Rows computed together, so that each input is loaded once for all of them.
const ROWS_AT_ONCE: usize = 8;

/// Any matrix.
#[derive(Clone)]
pub struct Dense {
    /// For each group of rows, each column's gains.
    groups: Arc<[Vec<[f32; ROWS_AT_ONCE]>]>,
    has_zeros: bool,
}

impl Dense {
    pub fn custom(matrix: &Matrix) -> Custom {
        let group = |rows: &[Vec<f64>]| {
            let gains = |column: usize| {
                std::array::from_fn(|row| rows.get(row).map_or(0.0, |row| row[column] as f32))
            };
            (0..rows[0].len()).map(gains).collect()
        };
        let gains = matrix.iter().flatten().filter(|&&gain| gain as f32 != 0.0).count();
        let has_zeros = gains < matrix.len() * matrix[0].len();
        let dense = Self { groups: matrix.chunks(ROWS_AT_ONCE).map(group).collect(), has_zeros };
        let (rows, own) = (matrix.len(), dense.clone());
        Custom::stateless(move || dense.clone()).with_formula(gains + rows, move |inputs| {
            (0..rows).map(|row| own.formula(row, inputs)).collect()
        })
    }

    /// Both forms leave out gains of zero, and add +0 last so that a zero has the same sign in both.
    fn formula<'a>(&self, row: usize, inputs: &[Term<'a>]) -> Term<'a> {
        let gains = self.groups[row / ROWS_AT_ONCE].iter().map(|gains| gains[row % ROWS_AT_ONCE]);
        let mut terms = inputs.iter().zip(gains).filter(|term| term.1 != 0.0);
        let first = terms.next().map_or(inputs[0].constant(0.0), |(&x, gain)| x * gain);
        terms.fold(first, |sum, (x, gain)| x.mul_add(gain, sum)) + 0.0
    }

    #[inline(always)]
    fn multiply<S: Simd, const HAS_ZEROS: bool>(&self, simd: S, mut io: Io<'_>) {
        for index in 0..io.outputs.frames().div_ceil(LANES) {
            for (group, columns) in self.groups.iter().enumerate() {
                let mut sums = [f32x16::splat(simd, 0.0); ROWS_AT_ONCE];
                for (column, gains) in columns.iter().enumerate() {
                    let input = f32x16::load_array_ref(simd, &io.inputs.vectors(column)[index]);
                    for (sum, &gain) in sums.iter_mut().zip(gains) {
                        if !HAS_ZEROS || gain.abs().to_bits() != 0 {
                            *sum = input.mul_add(gain, *sum);
                        }
                    }
                }
                for (row, sum) in (group * ROWS_AT_ONCE..io.outputs.channels()).zip(sums) {
                    (sum + 0.0).store_array(&mut io.outputs.vectors(row)[index]);
                }
            }
        }
    }
}

impl Processor for Dense {
    fn process(&mut self, io: Io<'_>) {
        match self.has_zeros {
            true => dispatch!(io.level, simd => self.multiply::<_, true>(simd, io)),
            false => dispatch!(io.level, simd => self.multiply::<_, false>(simd, io)),
        }
    }

    fn is_fused_matrix(&self) -> bool {
        true
    }
}

/// A multiple of the identity plus a constant matrix, such as Householder's: n additions, not n².
#[derive(Clone, Copy)]
pub struct Reflection {
    pub own: f32,
    pub shared: f32,
}

impl Reflection {
    pub fn custom(self, size: usize) -> Custom {
        Custom::stateless(move || self).with_formula(2 * size, move |inputs| {
            let total = inputs.iter().fold(inputs[0].constant(0.0), |total, &x| total + x);
            inputs.iter().map(|x| x.mul_add(self.own, total * self.shared)).collect()
        })
    }

    #[inline(always)]
    fn multiply<S: Simd>(&self, simd: S, mut io: Io<'_>) {
        let channels = io.outputs.channels();
        for index in 0..io.outputs.frames().div_ceil(LANES) {
            let mut total = f32x16::splat(simd, 0.0);
            for channel in 0..channels {
                total += f32x16::load_array_ref(simd, &io.inputs.vectors(channel)[index]);
            }
            for channel in 0..channels {
                let input = f32x16::load_array_ref(simd, &io.inputs.vectors(channel)[index]);
                input
                    .mul_add(self.own, total * self.shared)
                    .store_array(&mut io.outputs.vectors(channel)[index]);
            }
        }
    }
}

impl Processor for Reflection {
    fn process(&mut self, io: Io<'_>) {
        dispatch!(io.level, simd => self.multiply(simd, io));
    }
}

/// The fast Walsh–Hadamard transform of four or more channels: n log₂ n additions.
#[derive(Clone, Copy)]
pub struct Hadamard {
    pub scale: f32,
}

impl Hadamard {
    pub fn custom(self, size: usize) -> Custom {
        let rounds = size.ilog2() as usize;
        Custom::stateless(move || self).with_formula((rounds + 1) * size, move |inputs| {
            let mut values: Vec<Term<'_>> = inputs.iter().map(|&x| x * self.scale).collect();
            for span in (0..rounds).map(|power| 1 << power) {
                for low in (0..size).filter(|low| low & span == 0) {
                    let (left, right) = (values[low], values[low + span]);
                    (values[low], values[low + span]) = (left + right, left - right);
                }
            }
            values
        })
    }

    /// Transforms groups of `N` channels in registers, then joins the groups in place.
    #[inline(always)]
    fn multiply<S: Simd, const N: usize>(&self, simd: S, mut io: Io<'_>) {
        let (channels, vectors) = (io.outputs.channels(), io.outputs.frames().div_ceil(LANES));
        for first in (0..channels).step_by(N) {
            let mut sources: [&[[f32; LANES]]; N] = [&[]; N];
            for (channel, source) in sources.iter_mut().enumerate() {
                *source = &io.inputs.vectors(first + channel)[..vectors];
            }
            let mut targets = io.outputs.several::<N>(first);
            for index in 0..vectors {
                let mut values = [f32x16::splat(simd, 0.0); N];
                for (value, source) in values.iter_mut().zip(&sources) {
                    *value = f32x16::load_array_ref(simd, &source[index]) * self.scale;
                }
                let values = butterflies::<S, N, 8>(butterflies::<S, N, 4>(
                    butterflies::<S, N, 2>(butterflies::<S, N, 1>(values)),
                ));
                for (value, target) in values.iter().zip(&mut targets) {
                    value.store_array(&mut target[index]);
                }
            }
        }
        for span in (N.ilog2()..channels.ilog2()).map(|power| 1 << power) {
            for low in (0..channels).filter(|low| low & span == 0) {
                for index in 0..vectors {
                    let left = f32x16::load_array_ref(simd, &io.outputs.vectors(low)[index]);
                    let right =
                        f32x16::load_array_ref(simd, &io.outputs.vectors(low + span)[index]);
                    (left + right).store_array(&mut io.outputs.vectors(low)[index]);
                    (left - right).store_array(&mut io.outputs.vectors(low + span)[index]);
                }
            }
        }
    }
}

#[inline(always)]
fn butterflies<S: Simd, const N: usize, const SPAN: usize>(
    mut values: [f32x16<S>; N],
) -> [f32x16<S>; N] {
    for low in 0..N {
        if low & SPAN == 0 && low + SPAN < N {
            (values[low], values[low + SPAN]) =
                (values[low] + values[low + SPAN], values[low] - values[low + SPAN]);
        }
    }
    values
}

impl Processor for Hadamard {
    fn process(&mut self, io: Io<'_>) {
        match io.outputs.channels() {
            4 => dispatch!(io.level, simd => self.multiply::<_, 4>(simd, io)),
            8 => dispatch!(io.level, simd => self.multiply::<_, 8>(simd, io)),
            _ => dispatch!(io.level, simd => self.multiply::<_, 16>(simd, io)),
        }
    }
}
