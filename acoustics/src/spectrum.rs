//! Fourier transforms of whole signals.

use std::cell::RefCell;

use realfft::RealFftPlanner;

pub type Complex = realfft::num_complex::Complex<f64>;

thread_local! {
    static PLANNER: RefCell<RealFftPlanner<f64>> = RefCell::new(RealFftPlanner::new());
}

/// The `size` / 2 + 1 bins of `signal`, padded or cut to an even `size`.
pub fn forward(signal: &[f64], size: usize) -> Vec<Complex> {
    let transform = PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(size));
    let mut padded = signal[..signal.len().min(size)].to_vec();
    padded.resize(size, 0.0);
    let mut bins = transform.make_output_vec();
    transform.process(&mut padded, &mut bins).expect("the buffers come from the plan");
    bins
}

/// Undoes [`forward`].
pub fn inverse(mut bins: Vec<Complex>) -> Vec<f64> {
    let size = 2 * (bins.len() - 1);
    let transform = PLANNER.with_borrow_mut(|planner| planner.plan_fft_inverse(size));
    (bins[0].im, bins[size / 2].im) = (0.0, 0.0);
    let mut signal = transform.make_output_vec();
    transform.process(&mut bins, &mut signal).expect("the buffers come from the plan");
    signal.iter_mut().for_each(|sample| *sample /= size as f64);
    signal
}

/// The whole linear convolution of two signals that are not empty.
pub fn convolve(left: &[f64], right: &[f64]) -> Vec<f64> {
    let length = left.len() + right.len() - 1;
    let size = length.next_power_of_two().max(2);
    let product =
        forward(left, size).into_iter().zip(forward(right, size)).map(|(left, right)| left * right);
    let mut result = inverse(product.collect());
    result.truncate(length);
    result
}

/// Σ x[n] x[n + lag] for the first `lags` lags.
pub fn autocorrelation(signal: &[f64], lags: usize) -> Vec<f64> {
    let size = (signal.len() + lags).next_power_of_two().max(2);
    let mut result =
        inverse(forward(signal, size).into_iter().map(|bin| bin.norm_sqr().into()).collect());
    result.truncate(lags);
    result
}

pub fn energy(signal: &[f64]) -> f64 {
    signal.iter().map(|sample| sample * sample).sum()
}
