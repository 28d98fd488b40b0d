//! Test signals, and plain measurements that share no code with the product.

use std::f64::consts::TAU;

use velour_acoustics::random::Random;
pub use velour_acoustics::spectrum::Complex;

pub fn impulse(frames: usize) -> Vec<f64> {
    (0..frames).map(|frame| f64::from(frame == 0)).collect()
}

/// Uniform within ±0.5, and exact in f32.
pub fn noise(seed: i64, frames: usize) -> Vec<f64> {
    let mut random = Random::new(seed, 0);
    (0..frames).map(|_| f64::from((random.uniform() - 0.5) as f32)).collect()
}

pub fn tone(cycles: f64, amplitude: f64, frames: usize) -> Vec<f64> {
    (0..frames).map(|frame| amplitude * (TAU * cycles * frame as f64).sin()).collect()
}

pub fn on_every_channel(samples: &[f64], channels: usize) -> Vec<f32> {
    samples.iter().flat_map(|&sample| std::iter::repeat_n(sample as f32, channels)).collect()
}

pub fn split(interleaved: &[f32], channels: usize) -> Vec<Vec<f64>> {
    let channel =
        |first| interleaved.iter().skip(first).step_by(channels).map(|&x| x.into()).collect();
    (0..channels).map(channel).collect()
}

/// To tell −0 from 0.
pub fn bits(channels: &[Vec<f64>]) -> Vec<u64> {
    channels.iter().flatten().map(|sample| sample.to_bits()).collect()
}

pub fn db(amplitude: f64) -> f64 {
    20.0 * amplitude.log10()
}

pub fn peak(samples: &[f64]) -> f64 {
    assert!(samples.iter().all(|sample| sample.is_finite()));
    samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak))
}

pub fn rms(samples: &[f64]) -> f64 {
    (samples.iter().map(|sample| sample * sample).sum::<f64>() / samples.len() as f64).sqrt()
}

pub fn difference(left: &[f64], right: &[f64]) -> Vec<f64> {
    assert_eq!(left.len(), right.len());
    left.iter().zip(right).map(|(left, right)| left - right).collect()
}

/// Asserts that the largest error is at most `limit_db` of the expected peak.
#[track_caller]
pub fn assert_close(actual: &[f64], expected: &[f64], limit_db: f64, what: &str) {
    let residual = db(peak(&difference(actual, expected)) / peak(expected));
    println!("{what}: {residual:.1} dB");
    assert!(residual <= limit_db, "{what}: the residual is {residual:.1} dB, over {limit_db}");
}

#[track_caller]
pub fn assert_near(actual: f64, expected: f64, tolerance: f64, what: &str) {
    println!("{what}: {actual:.4}, expected {expected:.4}");
    assert!(
        (actual - expected).abs() <= tolerance,
        "{what}: {actual} is not {expected} ± {tolerance}"
    );
}

/// The Fourier transform at one frequency.
pub fn transform(samples: &[f64], cycles: f64) -> Complex {
    let term = |(n, &sample): (usize, &f64)| Complex::from_polar(sample, -TAU * cycles * n as f64);
    samples.iter().enumerate().map(term).sum()
}

/// The difference equation with numerator `b` and denominator `a`.
pub fn filtered(b: &[f64], a: &[f64], input: &[f64]) -> Vec<f64> {
    let mut output: Vec<f64> = Vec::with_capacity(input.len());
    for n in 0..input.len() {
        let forward: f64 = b.iter().zip(input[..=n].iter().rev()).map(|(b, x)| b * x).sum();
        let back: f64 = a[1..].iter().zip(output.iter().rev()).map(|(a, y)| a * y).sum();
        output.push((forward - back) / a[0]);
    }
    output
}

/// A Kaiser-windowed sinc with a DC gain of 1. The Bessel function comes from its integral.
pub fn kaiser_sinc(order: usize, cutoff_cycles: f64, beta: f64) -> Vec<f64> {
    let bessel =
        |x: f64| (0..200).map(|step| (x * (TAU * step as f64 / 200.0).cos()).exp()).sum::<f64>();
    let tap = |n: usize| {
        let offset = n as f64 - order as f64 / 2.0;
        let angle = TAU * cutoff_cycles * offset;
        let window = bessel(beta * (1.0 - (2.0 * offset / order as f64).powi(2)).sqrt());
        window * if offset == 0.0 { 1.0 } else { angle.sin() / angle }
    };
    let total: f64 = (0..=order).map(tap).sum();
    (0..=order).map(|n| tap(n) / total).collect()
}

/// 220 Hz at −6 dBFS, which fades in over 200 ms.
pub fn low_tone(rate: f64, seconds: f64) -> Vec<f64> {
    let mut samples = tone(220.0 / rate, 0.501, (seconds * rate) as usize);
    let onset = rate as usize / 5;
    (0..onset).for_each(|n| {
        samples[n] *= (std::f64::consts::FRAC_PI_2 * n as f64 / onset as f64).sin().powi(4)
    });
    samples
}

/// The loudest sample above 4 kHz.
pub fn treble_dbfs(samples: &[f64], rate: f64) -> f64 {
    // Flat from 4 kHz up, and 130 dB down at a low tone.
    let order = 2 * (rate / 300.0) as usize;
    let mut highpass: Vec<f64> =
        kaiser_sinc(order, 3000.0 / rate, 14.0).iter().map(|tap| -tap).collect();
    highpass[order / 2] += 1.0;
    db(peak(&velour_acoustics::spectrum::convolve(samples, &highpass)[..samples.len()]))
}
