//! The interpreter's matrix products, vectorised over time.

use fearless_simd::prelude::*;
use fearless_simd::{Simd, dispatch, f32x16};

use crate::circuit::{MatrixPart, MatrixStructure};
use crate::contract::{Io, LANES};

/// Rows computed together, so that each input is loaded once for all of them.
const ROWS_AT_ONCE: usize = 8;
/// Vectors of a sparse row that are computed together, so that each input is found once for them.
const VECTORS_AT_ONCE: usize = 4;

/// For each group of rows, each column's gains.
type RowGroups = Vec<Vec<[f32; ROWS_AT_ONCE]>>;

/// A [`MatrixPart`] in single precision.
pub(super) enum MatrixProduct {
    Hadamard {
        scale: f32,
    },
    Householder {
        identity: f32,
        ones: f32,
    },
    Dense(RowGroups),
    /// Each row's columns and gains, if any gain is zero.
    Sparse(Vec<Vec<(usize, f32)>>),
}

impl MatrixProduct {
    pub fn new(matrix: &MatrixPart) -> Self {
        let group = |rows: &[Vec<f64>]| {
            let gains = |column: usize| {
                std::array::from_fn(|row| rows.get(row).map_or(0.0, |row| row[column] as f32))
            };
            (0..rows[0].len()).map(gains).collect()
        };
        let nonzero = |row: &Vec<f64>| {
            row.iter().map(|&gain| gain as f32).enumerate().filter(|term| term.1 != 0.0).collect()
        };
        match matrix.structure() {
            MatrixStructure::Hadamard { scale } => Self::Hadamard { scale: scale as f32 },
            MatrixStructure::Householder { identity, ones } => {
                Self::Householder { identity: identity as f32, ones: ones as f32 }
            }
            MatrixStructure::Dense
                if matrix.rows().iter().flatten().any(|&gain| gain as f32 == 0.0) =>
            {
                Self::Sparse(matrix.rows().iter().map(nonzero).collect())
            }
            MatrixStructure::Dense => {
                Self::Dense(matrix.rows().chunks(ROWS_AT_ONCE).map(group).collect())
            }
        }
    }

    #[inline(never)]
    pub fn run(&self, io: Io<'_>) {
        match *self {
            Self::Hadamard { scale } => match io.outputs.channels() {
                4 => dispatch!(io.level, simd => hadamard::<_, 4>(simd, scale, io)),
                8 => dispatch!(io.level, simd => hadamard::<_, 8>(simd, scale, io)),
                _ => dispatch!(io.level, simd => hadamard::<_, 16>(simd, scale, io)),
            },
            Self::Householder { identity, ones } => {
                dispatch!(io.level, simd => householder(simd, identity, ones, io))
            }
            Self::Dense(ref groups) => dispatch!(io.level, simd => dense(simd, groups, io)),
            Self::Sparse(ref rows) => dispatch!(io.level, simd => sparse(simd, rows, io)),
        }
    }
}

#[inline(always)]
fn dense<S: Simd>(simd: S, groups: &RowGroups, mut io: Io<'_>) {
    for index in 0..io.outputs.frames().div_ceil(LANES) {
        for (group, columns) in groups.iter().enumerate() {
            let mut sums = [f32x16::splat(simd, 0.0); ROWS_AT_ONCE];
            for (column, gains) in columns.iter().enumerate() {
                let input = f32x16::load_array_ref(simd, &io.inputs.vectors(column)[index]);
                for (sum, &gain) in sums.iter_mut().zip(gains) {
                    *sum = input.mul_add(gain, *sum);
                }
            }
            for (row, sum) in (group * ROWS_AT_ONCE..io.outputs.channels()).zip(sums) {
                (sum + 0.0).store_array(&mut io.outputs.vectors(row)[index]);
            }
        }
    }
}

#[inline(always)]
fn sparse<S: Simd>(simd: S, rows: &[Vec<(usize, f32)>], mut io: Io<'_>) {
    let vectors = io.outputs.frames().div_ceil(LANES);
    let grouped = vectors - vectors % VECTORS_AT_ONCE;
    for first in (0..grouped).step_by(VECTORS_AT_ONCE) {
        sparse_vectors::<S, VECTORS_AT_ONCE>(simd, rows, first, &mut io);
    }
    for first in grouped..vectors {
        sparse_vectors::<S, 1>(simd, rows, first, &mut io);
    }
}

/// `N` vectors of each row, from the vector `first` on.
#[inline(always)]
fn sparse_vectors<S: Simd, const N: usize>(
    simd: S,
    rows: &[Vec<(usize, f32)>],
    first: usize,
    io: &mut Io<'_>,
) {
    for (row, terms) in rows.iter().enumerate() {
        let mut sums = [f32x16::splat(simd, 0.0); N];
        for &(column, gain) in terms {
            let inputs = &io.inputs.vectors(column)[first..][..N];
            for index in 0..N {
                sums[index] =
                    f32x16::load_array_ref(simd, &inputs[index]).mul_add(gain, sums[index]);
            }
        }
        let outputs = &mut io.outputs.vectors(row)[first..][..N];
        for index in 0..N {
            (sums[index] + 0.0).store_array(&mut outputs[index]);
        }
    }
}

#[inline(always)]
fn householder<S: Simd>(simd: S, identity: f32, ones: f32, mut io: Io<'_>) {
    let channels = io.outputs.channels();
    for index in 0..io.outputs.frames().div_ceil(LANES) {
        let mut total = f32x16::splat(simd, 0.0);
        for channel in 0..channels {
            total += f32x16::load_array_ref(simd, &io.inputs.vectors(channel)[index]);
        }
        for channel in 0..channels {
            let x = f32x16::load_array_ref(simd, &io.inputs.vectors(channel)[index]);
            x.mul_add(identity, total * ones).store_array(&mut io.outputs.vectors(channel)[index]);
        }
    }
}

/// Transforms groups of `N` channels in registers, then joins the groups in place.
#[inline(always)]
fn hadamard<S: Simd, const N: usize>(simd: S, scale: f32, mut io: Io<'_>) {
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
                *value = f32x16::load_array_ref(simd, &source[index]) * scale;
            }
            let values = butterflies::<S, N, 2>(butterflies::<S, N, 1>(values));
            let values = butterflies::<S, N, 8>(butterflies::<S, N, 4>(values));
            for (value, target) in values.iter().zip(&mut targets) {
                value.store_array(&mut target[index]);
            }
        }
    }
    for span in (N.ilog2()..channels.ilog2()).map(|power| 1 << power) {
        for low in (0..channels).filter(|low| low & span == 0) {
            for index in 0..vectors {
                let left = f32x16::load_array_ref(simd, &io.outputs.vectors(low)[index]);
                let right = f32x16::load_array_ref(simd, &io.outputs.vectors(low + span)[index]);
                (left + right).store_array(&mut io.outputs.vectors(low)[index]);
                (left - right).store_array(&mut io.outputs.vectors(low + span)[index]);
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
