//! The spectra of a stage's partitions, laid out for a multiply-add in one sweep through memory.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, Simd, dispatch, f32x16};
use realfft::num_complex::Complex32;
use velour_core::contract::{AlignedBuffer, LANES};

/// The real parts and then the imaginary parts of sixteen neighbouring bins.
type Bins = [[f32; LANES]; 2];

/// For each group of sixteen bins, those bins of every spectrum in turn.
pub struct Spectra {
    values: AlignedBuffer,
    slots: usize,
}

impl Spectra {
    pub fn new(groups: usize, slots: usize) -> Self {
        Self { values: AlignedBuffer::new(groups * slots * 2 * LANES), slots }
    }

    pub fn slots(&self) -> usize {
        self.slots
    }

    pub fn clear(&mut self) {
        self.values.fill(0.0);
    }

    pub fn store(&mut self, level: Level, slot: usize, spectrum: &[Complex32]) {
        let groups = self.values.as_chunks_mut().0.as_chunks_mut().0.chunks_exact_mut(self.slots);
        dispatch!(level, _ => for (group, bins) in groups.zip(spectrum.as_chunks::<LANES>().0) {
            let target: &mut Bins = &mut group[slot];
            for (lane, bin) in bins.iter().enumerate() {
                (target[0][lane], target[1][lane]) = (bin.re, bin.im);
            }
        });
    }

    /// Undoes [`Self::store`].
    pub fn load(&self, slot: usize, spectrum: &mut [Complex32]) {
        for (group, bins) in spectrum.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let [real, imaginary] = &self.group(group)[slot];
            *bins = std::array::from_fn(|lane| Complex32::new(real[lane], imaginary[lane]));
        }
    }

    pub fn copy(&mut self, slot: usize, other: &Self, other_slot: usize) {
        let groups = self.values.as_chunks_mut().0.as_chunks_mut().0.chunks_exact_mut(self.slots);
        for (index, group) in groups.enumerate() {
            group[slot] = other.group(index)[other_slot];
        }
    }

    #[inline(always)]
    fn group(&self, group: usize) -> &[Bins] {
        &self.values.as_chunks().0.as_chunks().0[group * self.slots..][..self.slots]
    }
}

/// Adds Σ `filter[p] · input[newest + p]` to these `groups` of `sum`. The input's slots are a ring.
pub fn multiply_add(
    level: Level,
    filter: &Spectra,
    input: &Spectra,
    newest: usize,
    groups: Range<usize>,
    sum: &mut [Complex32],
) {
    dispatch!(level, simd => multiply_add_inline(simd, filter, input, newest, groups, sum));
}

#[inline(always)]
fn multiply_add_inline<S: Simd>(
    simd: S,
    filter: &Spectra,
    input: &Spectra,
    newest: usize,
    groups: Range<usize>,
    sum: &mut [Complex32],
) {
    for (group, bins) in groups.clone().zip(&mut sum.as_chunks_mut::<LANES>().0[groups]) {
        let (wrapped, recent) = input.group(group).split_at(newest);
        let (early, late) = filter.group(group).split_at(recent.len().min(filter.slots));
        let mut products = [f32x16::splat(simd, 0.0); 4];
        accumulate(simd, &mut products, late, wrapped);
        accumulate(simd, &mut products, early, recent);
        let (real, imaginary) =
            ((products[0] - products[1]).to_array(), (products[2] + products[3]).to_array());
        for (lane, bin) in bins.iter_mut().enumerate() {
            *bin += Complex32::new(real[lane], imaginary[lane]);
        }
    }
}

#[inline(always)]
fn accumulate<S: Simd>(simd: S, products: &mut [f32x16<S>; 4], filter: &[Bins], input: &[Bins]) {
    for (filter, input) in filter.iter().zip(input) {
        let (a, b) =
            (f32x16::load_array_ref(simd, &filter[0]), f32x16::load_array_ref(simd, &filter[1]));
        let (c, d) =
            (f32x16::load_array_ref(simd, &input[0]), f32x16::load_array_ref(simd, &input[1]));
        *products = [
            a.mul_add(c, products[0]),
            b.mul_add(d, products[1]),
            a.mul_add(d, products[2]),
            b.mul_add(c, products[3]),
        ];
    }
}
