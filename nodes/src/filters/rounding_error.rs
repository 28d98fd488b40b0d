//! Bounds the error of a cascade of sections that the engine runs in f32.
//!
//! Rounding a signal adds an error of at most 2⁻²⁴ of it. So to first order, and for any input, the
//! output's RMS error is at most the input's RMS times
//!
//! ```text
//! ‖H_rounded − H‖ + 2⁻²⁴ Σ ‖input to signal‖ · ‖signal to output‖
//! ```
//!
//! where ‖·‖ is the peak gain over frequency. The signals are those of the mass-and-spring form that
//! [`Section::coefficients`] is for, on a CPU that also rounds each product.

use std::f64::consts::PI;

use velour_acoustics::spectrum::Complex;
use velour_core::circuit::Section;

const UNIT_ROUNDOFF: f64 = f32::EPSILON as f64 / 2.0;
/// The bound holds for inputs of these levels, ±120 dB. It counts what is flushed to zero.
const QUIETEST: f64 = 1e-6;
const LOUDEST: f64 = 1e6;

/// Peaks are sought on a grid of this many frequencies, and at these distances on each side of every
/// pole, in half-bandwidths.
const GRID: usize = 128;
const AROUND_POLE: [f64; 7] = [0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0];

/// About the nanoseconds that [`bound`] takes.
pub(super) fn steps(sections: usize) -> f64 {
    80.0 * sections as f64 * (GRID + 2 * AROUND_POLE.len() * sections) as f64
}

/// The largest error, as a share of the cascade's peak gain. It is infinite or NaN if f32 cannot
/// hold the cascade at all.
pub(super) fn bound(cascade: &[Section]) -> f64 {
    let mut peaks = vec![[Path::default(); ROUNDINGS]; cascade.len()];
    let (mut gain, mut detuning) = (0.0f64, 0.0f64);
    let coefficients: Vec<_> =
        cascade.iter().map(|own| own.coefficients().map(f64::from)).collect();
    let mut responses = Vec::new();
    for z in frequencies(cascade).map(Complex::cis) {
        responses.clear();
        responses.extend(coefficients.iter().map(|&own| Response::at(z, own)));
        let exact: Complex = cascade.iter().map(|section| exact_response(section, z)).product();
        let rounded: Complex = responses.iter().map(|response| response.whole).product();
        if !(exact.is_finite() && rounded.is_finite()) {
            return f64::INFINITY;
        }
        (gain, detuning) = (gain.max(size(exact)), detuning.max(size(rounded - exact)));

        let (mut before, mut after) = (1.0, 1.0);
        for (peaks, response) in peaks.iter_mut().zip(&responses) {
            for (peak, path) in peaks.iter_mut().zip(response.paths) {
                peak.signal = peak.signal.max(before * path.signal);
            }
            before *= size(response.whole);
        }
        for (peaks, response) in peaks.iter_mut().zip(&responses).rev() {
            for (peak, path) in peaks.iter_mut().zip(response.paths) {
                peak.onward = peak.onward.max(after * path.onward);
            }
            after *= size(response.whole);
        }
    }
    let error = |&Path { signal, onward }: &Path| {
        let flushed = f64::from(f32::MIN_POSITIVE) / QUIETEST;
        let overflows = signal * LOUDEST > f64::from(f32::MAX);
        if overflows { f64::INFINITY } else { (UNIT_ROUNDOFF * signal + flushed) * onward }
    };
    (detuning + peaks.iter().flatten().map(error).sum::<f64>()) / gain
}

/// In radians per sample.
fn frequencies(cascade: &[Section]) -> impl Iterator<Item = f64> {
    let around_pole = |&Section { a: [a1, a2], .. }: &Section| {
        let root = Complex::from(a1 * a1 / 4.0 - a2).sqrt();
        // Of two real poles, the one that is nearer the unit circle.
        let pole = if a1 > 0.0 { -a1 / 2.0 - root } else { -a1 / 2.0 + root };
        let sides = move |distance: f64| [distance, -distance];
        let distances = AROUND_POLE.into_iter().flat_map(sides);
        distances.map(move |distance| pole.arg().abs() + distance * (1.0 - size(pole)))
    };
    let grid = (0..GRID).map(|step| PI * (step as f64 / (GRID - 1) as f64).powi(2));
    grid.chain(cascade.iter().flat_map(around_pole))
}

fn exact_response(&Section { b: [b0, b1, b2], a: [a1, a2] }: &Section, z: Complex) -> Complex {
    ((b0 * z + b1) * z + b2) / ((z + a1) * z + a2)
}

/// Faster than `norm`. What it takes to zero or infinity is far outside f32.
fn size(gain: Complex) -> f64 {
    gain.norm_sqr().sqrt()
}

/// The sums and products of a section.
const ROUNDINGS: usize = 11;

/// The gains from the input to a signal that is rounded, and from that to the output.
#[derive(Clone, Copy, Default)]
struct Path {
    signal: f64,
    onward: f64,
}

/// One section at one frequency.
struct Response {
    whole: Complex,
    paths: [Path; ROUNDINGS],
}

impl Response {
    fn at(z: Complex, coefficients: [f64; 5]) -> Self {
        let [direct, from_velocity, from_position, minus_damping, minus_stiffness] = coefficients;
        let (difference, damped) = (1.0 - z.conj(), z - 1.0 - minus_damping);
        let position = (difference * damped - minus_stiffness).inv();
        let velocity = difference * position;
        let recursive = from_velocity * velocity + from_position * position;
        let (whole, kept) = (recursive + direct, velocity * (1.0 + minus_damping));

        let displaced = (from_position * damped + from_velocity * minus_stiffness) * position;
        let [position, velocity, recursive] = [position, velocity, recursive].map(size);
        let into_velocity = |signal: f64| Path { signal, onward: recursive };
        let into_output = |signal: f64| Path { signal, onward: 1.0 };
        let paths = [
            Path { signal: position, onward: size(displaced) },
            into_velocity(minus_damping.abs() * velocity),
            into_velocity(size(kept)),
            into_velocity(size(kept + 1.0)),
            into_velocity(minus_stiffness.abs() * position),
            into_velocity(velocity),
            into_output(from_position.abs() * position),
            into_output(from_velocity.abs() * velocity),
            into_output(recursive),
            into_output(direct.abs()),
            into_output(size(whole)),
        ];
        Self { whole, paths }
    }
}
