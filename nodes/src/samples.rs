//! What interpolators need beyond [`Real`], so that they too are written once.

use std::ops::Neg;

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x16};
use velour_core::circuit::{Real, SsaValue};

/// A vector of successive samples, or one sample in SSA form. Both round alike.
pub trait Samples: Real + Neg<Output = Self> {
    /// `self * factor + addend`.
    fn fused(self, factor: Self, addend: Self) -> Self;

    fn rounded_down(self) -> Self;

    fn nan_to_zero(self) -> Self;

    /// NaN becomes `lowest`.
    #[inline(always)]
    fn within(self, lowest: f32, highest: f32) -> Self {
        self.select_max(self.constant(lowest)).select_min(self.constant(highest))
    }
}

impl<S: Simd> Samples for f32x16<S> {
    #[inline(always)]
    fn fused(self, factor: Self, addend: Self) -> Self {
        self.mul_add(factor, addend)
    }

    #[inline(always)]
    fn rounded_down(self) -> Self {
        self.floor()
    }

    #[inline(always)]
    fn nan_to_zero(self) -> Self {
        self.is_nan().select(self.constant(0.0), self)
    }
}

impl Samples for SsaValue<'_> {
    fn fused(self, factor: Self, addend: Self) -> Self {
        self.fused(factor, addend)
    }

    fn rounded_down(self) -> Self {
        self.floor()
    }

    fn nan_to_zero(self) -> Self {
        self.nan_to_zero()
    }
}
