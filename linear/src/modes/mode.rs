//! One pole and its residue.

use std::f64::consts::{LN_10, TAU};

use crate::Complex;
use crate::stability::TOLERANCE;

/// A pole on or above the real axis.
#[derive(Clone, Debug)]
pub struct Mode {
    pub pole: Complex,
    pub multiplicity: usize,
    /// For each output and input, and for all its repetitions together.
    pub residue: Vec<Complex>,
    /// Whether its residue is given as zero, and its sound is in the direct part.
    pub is_in_direct_part: bool,
}

impl Mode {
    /// With no residue.
    pub fn at(pole: Complex) -> Self {
        Self { pole, multiplicity: 1, residue: Vec::new(), is_in_direct_part: false }
    }

    pub fn frequency_hz(&self, rate_hz: f64) -> f64 {
        self.pole.arg() / TAU * rate_hz
    }

    /// How long it takes to fall by 60 dB. That is infinite on the unit circle, and negative outside.
    pub fn t60_s(&self, rate_hz: f64) -> f64 {
        match self.pole.ln().re {
            nepers if nepers.abs() <= TOLERANCE => f64::INFINITY,
            nepers => -3.0 * LN_10 / (nepers * rate_hz),
        }
    }
}
