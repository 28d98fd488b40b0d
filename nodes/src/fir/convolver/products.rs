//! Sums the products of a stage's partitions with its input windows.
//!
//! That is bound by memory, so a partition that has been read also serves the next block, with the
//! window that is one newer. The two halves of the bins take turns at that, which keeps the load
//! even. The terms are added in one order either way, so the turns change no bit.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x8};

use super::fft::{self, Group, Points, Vector};
use super::partitions::FilterPath;
use super::spectra::{Spectra, Windows};

/// Where a partition starts, and its window for this block and for the next.
type Term = [usize; 3];
type Sums<S, const POINTS: usize> = [Vector<S>; POINTS];

pub struct Products {
    filters: Spectra,
    outputs: Vec<OutputProducts>,
    /// The terms of the output that is being computed. Those with a newest window come last.
    terms: Vec<Term>,
    older_terms: usize,
    /// Whether the last block has left that output a carry.
    has_carry: bool,
    /// For each output, the sum of its older terms in the next block.
    carries: Spectra,
    /// Which half of the bins works for the next block too.
    pub is_upper_ahead: bool,
}

struct OutputProducts {
    /// The start of each partition that is not silent, with its place among the windows.
    older: Vec<[usize; 2]>,
    newest: Vec<[usize; 2]>,
    /// Whether its latest block has left a carry.
    has_carry: bool,
}

impl Products {
    /// `sounding` lists the partitions of each filter that are not silent.
    pub fn new(
        filters: Spectra,
        sounding: &[Vec<usize>],
        partitions: usize,
        paths: &[Vec<FilterPath>],
    ) -> Self {
        let output = |paths: &Vec<FilterPath>| {
            let (mut older, mut newest) = (Vec::new(), Vec::new());
            for &FilterPath { input, filter } in paths {
                for &age in &sounding[filter] {
                    let term = [filters.start(filter * partitions + age), input * partitions + age];
                    if age == 0 { &mut newest } else { &mut older }.push(term);
                }
            }
            OutputProducts { older, newest, has_carry: false }
        };
        Self {
            outputs: paths.iter().map(output).collect(),
            terms: Vec::with_capacity(partitions * paths.iter().map(Vec::len).max().unwrap_or(0)),
            older_terms: 0,
            has_carry: false,
            carries: Spectra::new(filters.groups(), paths.len()),
            is_upper_ahead: false,
            filters,
        }
    }

    pub fn clear(&mut self) {
        self.terms.clear();
        self.outputs.iter_mut().for_each(|output| output.has_carry = false);
    }

    /// Whether the output that is being computed is known to be silent.
    #[inline(always)]
    pub fn are_silent(&self) -> bool {
        self.terms.is_empty()
    }

    /// Starts on an output.
    #[inline(always)]
    pub fn begin(&mut self, output: usize, windows: &Windows) {
        let (own, starts) = (&mut self.outputs[output], windows.starts());
        let is_heard = |term: &Term| term[1] != Windows::SILENT || term[2] != Windows::SILENT;
        self.terms.clear();
        let older =
            own.older.iter().map(|&[filter, place]| [filter, starts[place], starts[place - 1]]);
        self.terms.extend(older);
        if windows.has_silence() {
            self.terms.retain(is_heard);
        }
        self.older_terms = self.terms.len();
        let newest =
            own.newest.iter().map(|&[filter, place]| [filter, starts[place], Windows::SILENT]);
        self.terms.extend(newest.filter(is_heard));
        self.has_carry = std::mem::replace(&mut own.has_carry, !self.terms.is_empty());
    }

    /// Sets these `groups` of each half of `sum`, or else its only group.
    #[inline(always)]
    pub fn sum_up<S: Simd>(
        &mut self,
        simd: S,
        output: usize,
        windows: &Windows,
        groups: Range<usize>,
        sum: &mut [Group],
    ) {
        let (filters, windows, half) = (self.filters.all(), windows.all(), sum.len() / 2);
        let [ahead, behind] = if self.is_upper_ahead { [half, 0] } else { [0, half] };
        let (older, newest) = self.terms.split_at(self.older_terms);
        let (carry, has_carry) = (self.carries.get_mut(output), self.has_carry && half > 0);
        let zeros = [f32x8::splat(simd, 0.0); 2];

        for group in groups.start + behind..groups.end + behind {
            let factors = [&filters[group..], &windows[group..]];
            for (part, sum) in sum[group].as_chunks_mut::<4>().0.iter_mut().enumerate() {
                let mut sums = [[zeros; 4]];
                if has_carry {
                    sums = [load(simd, &carry[group].as_chunks().0[part])];
                }
                add(simd, factors, if has_carry { newest } else { &self.terms }, part, &mut sums);
                store(sums[0], sum);
            }
        }
        for group in (groups.start + ahead..groups.end + ahead).filter(|_| half > 0) {
            let factors = [&filters[group..], &windows[group..]];
            for (part, sum) in sum[group].as_chunks_mut::<2>().0.iter_mut().enumerate() {
                let mut both = [[zeros; 2]; 2];
                add(simd, factors, older, part, &mut both);
                store(both[1], &mut carry[group].as_chunks_mut().0[part]);
                let mut sums = [both[0]];
                add(simd, factors, newest, part, &mut sums);
                store(sums[0], sum);
            }
        }
    }
}

/// Adds `terms` to the sums of one `part` of the first group, for one block or for two.
#[inline(always)]
fn add<S: Simd, const POINTS: usize, const BLOCKS: usize>(
    simd: S,
    [filters, windows]: [&[Group]; 2],
    terms: &[Term],
    part: usize,
    sums: &mut [Sums<S, POINTS>; BLOCKS],
) {
    for term in terms {
        let filter = load::<S, POINTS>(simd, &filters[term[0]].as_chunks().0[part]);
        for (sums, &window) in sums.iter_mut().zip(&term[1..]) {
            let window = load::<S, POINTS>(simd, &windows[window].as_chunks().0[part]);
            for (index, [real, imaginary]) in sums.iter_mut().enumerate() {
                let ([a, b], [c, d]) = (filter[index], window[index]);
                *real = a.mul_sub(c, b.mul_sub(d, *real));
                *imaginary = b.mul_add(c, a.mul_add(d, *imaginary));
            }
        }
    }
}

#[inline(always)]
fn load<S: Simd, const POINTS: usize>(simd: S, points: &[Points; POINTS]) -> Sums<S, POINTS> {
    let mut vectors = [[f32x8::splat(simd, 0.0); 2]; POINTS];
    for (vector, points) in vectors.iter_mut().zip(points) {
        *vector = fft::load::<S, false>(simd, points);
    }
    vectors
}

#[inline(always)]
fn store<S: Simd, const POINTS: usize>(vectors: Sums<S, POINTS>, points: &mut [Points; POINTS]) {
    for (vector, points) in vectors.into_iter().zip(points) {
        fft::store::<S, false>(vector, points);
    }
}
