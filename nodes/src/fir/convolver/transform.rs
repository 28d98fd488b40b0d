//! The real FFT and its inverse for one block size. Spectra are padded to whole vectors.

use std::sync::Arc;

use realfft::num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use velour_core::contract::LANES;

pub struct Transform {
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    /// Two blocks: what is about to be analysed, or what has been synthesised.
    pub samples: Vec<f32>,
    spectrum: Vec<Complex32>,
    /// What is about to be synthesised.
    pub sum: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Transform {
    pub fn new(block: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) =
            (planner.plan_fft_forward(2 * block), planner.plan_fft_inverse(2 * block));
        let scratch =
            vec![Complex32::ZERO; forward.get_scratch_len().max(inverse.get_scratch_len())];
        let spectrum = vec![Complex32::ZERO; block + LANES];
        let (samples, sum) = (vec![0.0; 2 * block], spectrum.clone());
        Self { forward, inverse, samples, sum, spectrum, scratch }
    }

    /// The spectrum of `samples`, padded with zeros to two blocks.
    pub fn analyse(&mut self, samples: &[f32]) -> &[Complex32] {
        let (given, padding) = self.samples.split_at_mut(samples.len());
        given.copy_from_slice(samples);
        padding.fill(0.0);
        self.analyse_own()
    }

    /// The spectrum of [`Self::samples`], which it spoils.
    pub fn analyse_own(&mut self) -> &[Complex32] {
        let bins = &mut self.spectrum[..self.forward.complex_len()];
        let result = self.forward.process_with_scratch(&mut self.samples, bins, &mut self.scratch);
        debug_assert!(result.is_ok(), "the buffers have the plan's sizes");
        &self.spectrum
    }

    /// The later of the two blocks that the sum stands for. The sum starts again from zero.
    pub fn synthesise(&mut self) -> &[f32] {
        let block = self.samples.len() / 2;
        (self.sum[0].im, self.sum[block].im) = (0.0, 0.0);
        let bins = &mut self.sum[..=block];
        let result = self.inverse.process_with_scratch(bins, &mut self.samples, &mut self.scratch);
        debug_assert!(result.is_ok(), "the buffers have the plan's sizes");
        self.sum.fill(Complex32::ZERO);
        &self.samples[block..]
    }
}
