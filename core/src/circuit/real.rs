//! The arithmetic that a sample, a vector of samples and an SSA value have in common.

use std::ops::{Add, Div, Mul, Sub};

use fearless_simd::prelude::*;
use fearless_simd::{Simd, f32x4, f32x16};

/// With it, one function serves the interpreter and the JIT.
pub trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f32, Output = Self>
    + Mul<f32, Output = Self>
{
    /// `value` in the same type.
    fn constant(self, value: f32) -> Self;

    /// Itself if it is less than `other`, and else `other`.
    fn select_min(self, other: Self) -> Self;

    /// Itself if it is greater than `other`, and else `other`.
    fn select_max(self, other: Self) -> Self;

    /// 1 or 0.
    fn less_than(self, other: Self) -> Self;

    /// 1 or 0.
    fn less_or_equal(self, other: Self) -> Self;

    /// `then` if it is less than `other`, and else `otherwise`.
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self;

    fn magnitude(self) -> Self;

    /// Clamped to ±`limit`. NaN stays NaN.
    #[inline(always)]
    fn clamp_symmetric(self, limit: f32) -> Self {
        self.constant(limit).select_min(self.constant(-limit).select_max(self))
    }
}

impl Real for f32 {
    #[inline(always)]
    fn constant(self, value: f32) -> Self {
        value
    }

    #[inline(always)]
    fn select_min(self, other: Self) -> Self {
        if self < other { self } else { other }
    }

    #[inline(always)]
    fn select_max(self, other: Self) -> Self {
        if self > other { self } else { other }
    }

    #[inline(always)]
    fn less_than(self, other: Self) -> Self {
        (self < other).into()
    }

    #[inline(always)]
    fn less_or_equal(self, other: Self) -> Self {
        (self <= other).into()
    }

    #[inline(always)]
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        if self < other { then } else { otherwise }
    }

    #[inline(always)]
    fn magnitude(self) -> Self {
        self.abs()
    }
}

macro_rules! real_vector {
    ($vector:ident) => {
        impl<S: Simd> Real for $vector<S> {
            #[inline(always)]
            fn constant(self, value: f32) -> Self {
                Self::splat(self.simd, value)
            }

            #[inline(always)]
            fn select_min(self, other: Self) -> Self {
                self.simd_lt(other).select(self, other)
            }

            #[inline(always)]
            fn select_max(self, other: Self) -> Self {
                self.simd_gt(other).select(self, other)
            }

            #[inline(always)]
            fn less_than(self, other: Self) -> Self {
                self.simd_lt(other).select(self.constant(1.0), self.constant(0.0))
            }

            #[inline(always)]
            fn less_or_equal(self, other: Self) -> Self {
                self.simd_le(other).select(self.constant(1.0), self.constant(0.0))
            }

            #[inline(always)]
            fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
                self.simd_lt(other).select(then, otherwise)
            }

            #[inline(always)]
            fn magnitude(self) -> Self {
                self.abs()
            }
        }
    };
}

real_vector!(f32x4);
real_vector!(f32x16);
