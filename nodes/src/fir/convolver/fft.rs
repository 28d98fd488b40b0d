//! An FFT for convolution, which can stop and go on after any 64 bins.
//!
//! Two blocks of N real samples are the real and imaginary parts of one polynomial modulo xᴺ − i,
//! which is known as right-angle convolution. That takes a complex transform of N points and no
//! further pass. Each radix-8 butterfly splits a modulus x⁸ᵐ − ρ⁸ into the eight xᵐ − ρωᵏ, with
//! ω = exp(−2πi / 8). A product needs the bins in no particular order, so they are never sorted.

use std::f32::consts::FRAC_1_SQRT_2;
use std::f64::consts::TAU;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x8};
use velour_acoustics::spectrum::Complex;
use velour_core::engine::transposed;

/// The real parts and then the imaginary parts of eight points.
pub type Points = [[f32; 8]; 2];
/// What one butterfly works on. A spectrum is a slice of these.
pub type Group = [Points; 8];
pub const GROUP_POINTS: usize = 64;

/// ρ to ρ⁷, as real and imaginary parts.
type Twiddles = [[f32; 2]; 7];
pub type Vector<S> = [f32x8<S>; 2];

pub struct Fft {
    /// For each pass, those of each modulus.
    twiddles: Vec<Vec<Twiddles>>,
    /// The last pass ends with a butterfly that has a modulus in each lane.
    lane_twiddles: Vec<[Points; 7]>,
}

impl Fft {
    /// `points` is a power of eight from 64 to 32,768.
    pub fn new(points: usize) -> Self {
        // Each modulus's ρ, in turns.
        let (mut angles, mut twiddles) = (vec![0.25 / 8.0], Vec::new());
        for _ in 0..Self::passes(points) {
            twiddles.push(angles.iter().copied().map(powers).collect());
            let split = |angle| (0..8).map(move |k| (angle - f64::from(k) / 8.0) / 8.0);
            angles = angles.into_iter().flat_map(split).collect();
        }
        let in_lanes = |angles: &[f64; 8]| {
            let lanes = angles.map(powers);
            std::array::from_fn(|power| [0, 1].map(|part| lanes.map(|lane| lane[power][part])))
        };
        Self { twiddles, lane_twiddles: angles.as_chunks().0.iter().map(in_lanes).collect() }
    }

    pub fn passes(points: usize) -> usize {
        points.ilog(8) as usize - 1
    }

    /// Does these `groups` of a pass in place. Passes go up from 0, or for the `INVERSE` down to
    /// it. The two together multiply by the number of points.
    #[inline(always)]
    pub fn pass<S: Simd, const INVERSE: bool>(
        &self,
        simd: S,
        pass: usize,
        groups: Range<usize>,
        data: &mut [Group],
    ) {
        let is_last = pass + 1 == self.twiddles.len();
        if is_last && INVERSE {
            self.between_lanes::<S, true>(simd, groups.clone(), data);
        }
        self.between_vectors::<S, INVERSE>(simd, pass, groups.clone(), data);
        if is_last && !INVERSE {
            self.between_lanes::<S, false>(simd, groups, data);
        }
    }

    #[inline(always)]
    fn between_vectors<S: Simd, const INVERSE: bool>(
        &self,
        simd: S,
        pass: usize,
        groups: Range<usize>,
        data: &mut [Group],
    ) {
        let twiddles = &self.twiddles[pass];
        // A constant stride spares the registers and the bounds checks of eight addresses.
        match data.len() >> (3 * pass) {
            1 => strided::<S, INVERSE, 1>(simd, twiddles, groups, data),
            8 => strided::<S, INVERSE, 8>(simd, twiddles, groups, data),
            64 => strided::<S, INVERSE, 64>(simd, twiddles, groups, data),
            _ => strided::<S, INVERSE, 512>(simd, twiddles, groups, data),
        }
    }

    #[inline(always)]
    fn between_lanes<S: Simd, const INVERSE: bool>(
        &self,
        simd: S,
        groups: Range<usize>,
        data: &mut [Group],
    ) {
        let data = &mut data[groups.clone()];
        if !INVERSE {
            transpose(simd, data);
        }
        let rows = data.as_flattened_mut().as_chunks_mut::<1>().0.as_chunks_mut().0;
        for (rows, twiddles) in rows.iter_mut().zip(&self.lane_twiddles[groups]) {
            butterfly::<S, INVERSE, 1>(
                simd,
                rows,
                0,
                #[inline(always)]
                |index| load::<S, false>(simd, &twiddles[index]),
            );
        }
        if INVERSE {
            transpose(simd, data);
        }
    }
}

#[inline(always)]
fn strided<S: Simd, const INVERSE: bool, const STRIDE: usize>(
    simd: S,
    twiddles: &[Twiddles],
    groups: Range<usize>,
    data: &mut [Group],
) {
    let moduli = data.as_flattened_mut().as_chunks_mut::<STRIDE>().0.as_chunks_mut::<8>().0;
    for group in groups {
        let (rows, twiddles) = (&mut moduli[group / STRIDE], &twiddles[group / STRIDE]);
        butterfly::<S, INVERSE, STRIDE>(
            simd,
            rows,
            group % STRIDE,
            #[inline(always)]
            |power| {
                [f32x8::splat(simd, twiddles[power][0]), f32x8::splat(simd, twiddles[power][1])]
            },
        );
    }
}

fn powers(turns: f64) -> Twiddles {
    let (root, mut power) = (Complex::cis(TAU * turns), Complex::ONE);
    std::array::from_fn(|_| {
        power *= root;
        [power.re as f32, power.im as f32]
    })
}

/// Exchanging the real and imaginary parts conjugates all that is done in between, so the inverse
/// needs no arithmetic of its own.
#[inline(always)]
pub fn load<S: Simd, const SWAP: bool>(simd: S, points: &Points) -> Vector<S> {
    [
        f32x8::load_array_ref(simd, &points[usize::from(SWAP)]),
        f32x8::load_array_ref(simd, &points[usize::from(!SWAP)]),
    ]
}

#[inline(always)]
pub fn store<S: Simd, const SWAP: bool>([real, imaginary]: Vector<S>, points: &mut Points) {
    real.store_array(&mut points[usize::from(SWAP)]);
    imaginary.store_array(&mut points[usize::from(!SWAP)]);
}

#[inline(always)]
fn transpose<S: Simd>(simd: S, groups: &mut [Group]) {
    for group in groups {
        for part in 0..2 {
            let mut rows = [f32x8::splat(simd, 0.0); 8];
            for (row, points) in rows.iter_mut().zip(&*group) {
                *row = f32x8::load_array_ref(simd, &points[part]);
            }
            for (row, points) in transposed(simd, rows).into_iter().zip(&mut *group) {
                row.store_array(&mut points[part]);
            }
        }
    }
}

/// A transform of one `column`, after its twiddles or for the `INVERSE` before them. Each value is
/// loaded late and stored early, since AVX2 has no register to spare.
#[inline(always)]
fn butterfly<S: Simd, const INVERSE: bool, const STRIDE: usize>(
    simd: S,
    rows: &mut [[Points; STRIDE]; 8],
    column: usize,
    twiddle: impl Fn(usize) -> Vector<S>,
) {
    let mut halves = [[[f32x8::splat(simd, 0.0); 2]; 4]; 2];
    for (parity, half) in halves.iter_mut().enumerate() {
        for (index, value) in half.iter_mut().enumerate() {
            let row = 2 * index + parity;
            *value = load::<S, INVERSE>(simd, &rows[row][column]);
            if !INVERSE && row > 0 {
                *value = product(*value, twiddle(row - 1));
            }
        }
        *half = dft4(*half);
    }
    for (index, (&even, &odd)) in halves[0].iter().zip(&halves[1]).enumerate() {
        let odd = if index >= 2 { quarter_turn(odd) } else { odd };
        let pair = if index % 2 == 1 {
            with_eighth_turn(even, odd)
        } else {
            sum_and_difference(even, odd)
        };
        for (row, value) in [(index, pair[0]), (index + 4, pair[1])] {
            let value = if INVERSE && row > 0 { product(value, twiddle(row - 1)) } else { value };
            store::<S, INVERSE>(value, &mut rows[row][column]);
        }
    }
}

#[inline(always)]
fn product<S: Simd>([a, b]: Vector<S>, [c, d]: Vector<S>) -> Vector<S> {
    [a.mul_sub(c, b * d), a.mul_add(d, b * c)]
}

#[inline(always)]
fn dft4<S: Simd>(x: [Vector<S>; 4]) -> [Vector<S>; 4] {
    let (even, odd) = (sum_and_difference(x[0], x[2]), sum_and_difference(x[1], x[3]));
    let [y0, y2] = sum_and_difference(even[0], odd[0]);
    let [y1, y3] = sum_and_difference(even[1], quarter_turn(odd[1]));
    [y0, y1, y2, y3]
}

#[inline(always)]
fn sum_and_difference<S: Simd>([a, b]: Vector<S>, [c, d]: Vector<S>) -> [Vector<S>; 2] {
    [[a + c, b + d], [a - c, b - d]]
}

/// Times −i.
#[inline(always)]
fn quarter_turn<S: Simd>([real, imaginary]: Vector<S>) -> Vector<S> {
    [imaginary, -real]
}

/// The first plus and minus ω times the second.
#[inline(always)]
fn with_eighth_turn<S: Simd>([a, b]: Vector<S>, [c, d]: Vector<S>) -> [Vector<S>; 2] {
    let (real, imaginary) = (c + d, d - c);
    [
        [real.mul_add(FRAC_1_SQRT_2, a), imaginary.mul_add(FRAC_1_SQRT_2, b)],
        [real.mul_add(-FRAC_1_SQRT_2, a), imaginary.mul_add(-FRAC_1_SQRT_2, b)],
    ]
}
