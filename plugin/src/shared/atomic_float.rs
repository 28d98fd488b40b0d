//! An `f64` that threads share without a lock.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

#[derive(Default)]
pub struct AtomicF64(AtomicU64);

impl AtomicF64 {
    pub fn get(&self) -> f64 {
        f64::from_bits(self.0.load(Relaxed))
    }

    /// Gives the value before.
    pub fn set(&self, value: f64) -> f64 {
        f64::from_bits(self.0.swap(value.to_bits(), Relaxed))
    }

    /// Neither may be negative: only then are their bits in the order of their values.
    pub fn raise_to(&self, value: f64) {
        self.0.fetch_max(value.to_bits(), Relaxed);
    }
}
