//! A digital second-order section.

use std::f64::consts::TAU;

use crate::spectrum::Complex;

/// (b0 + b1 z⁻¹ + b2 z⁻²) / (1 + a1 z⁻¹ + a2 z⁻²).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Biquad {
    pub b: [f64; 3],
    /// a1 and a2.
    pub a: [f64; 2],
}

impl Biquad {
    pub fn response(&self, cycles: f64) -> Complex {
        let z = Complex::from_polar(1.0, -TAU * cycles);
        (self.b[0] + z * (self.b[1] + z * self.b[2])) / (1.0 + z * (self.a[0] + z * self.a[1]))
    }

    /// Whether a pole lies outside the unit circle.
    pub fn is_unstable(&self) -> bool {
        let [a1, a2] = self.a;
        a2.abs() > 1.0 + 1e-12 || a1.abs() > 1.0 + a2 + 1e-12
    }
}
