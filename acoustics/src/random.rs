//! The one source of randomness. Stored patches depend on its output, which must never change.
//!
//! It is SplitMix64 (Steele, Lea and Flood, "Fast Splittable Pseudorandom Number Generators"). Any
//! draw can be computed without the ones before it, so noise needs no state.

use std::f64::consts::TAU;

const GOLDEN_GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

/// A stream of random numbers.
#[derive(Clone, Copy, Debug)]
pub struct Random {
    state: u64,
}

impl Random {
    /// The stream for one channel of one seed.
    pub fn new(seed: i64, channel: usize) -> Self {
        let key = Self { state: seed as u64 }.bits_at(0);
        Self { state: Self { state: key }.bits_at(channel as u64) }
    }

    /// The draw that is `index` ahead.
    #[inline(always)]
    pub fn bits_at(self, index: u64) -> u64 {
        let z = self.ahead(index.wrapping_add(1)).state;
        let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    }

    /// The stream after `draws` more.
    #[must_use]
    pub fn ahead(self, draws: u64) -> Self {
        Self { state: self.state.wrapping_add(draws.wrapping_mul(GOLDEN_GAMMA)) }
    }

    pub fn bits(&mut self) -> u64 {
        let bits = self.bits_at(0);
        *self = self.ahead(1);
        bits
    }

    /// Uniform from 0 up to, but not including, 1.
    pub fn uniform(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// −1 or 1.
    pub fn sign(&mut self) -> f64 {
        if self.bits() >> 63 == 0 { 1.0 } else { -1.0 }
    }

    /// Normal with unit variance, by the Box–Muller transform.
    pub fn normal(&mut self) -> f64 {
        (-2.0 * (1.0 - self.uniform()).ln()).sqrt() * (TAU * self.uniform()).cos()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_the_reference_output_of_splitmix64() {
        let mut random = Random { state: 1_234_567 };
        let expected = [6457827717110365317, 3203168211198807973, 9817491932198370423];
        assert_eq!(random.bits_at(2), expected[2]);
        assert_eq!([random.bits(), random.bits(), random.bits()], expected);
    }
}
