//! Functions of samples, with no branches or calls so that a loop over them is vectorised.
//!
//! The series are summed in f64, whose rounding is far below that of the result. No finite argument
//! gives a result that is not finite.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, SQRT_2};

use velour_core::circuit::Real;

/// Beyond this, an angle or a quotient needs the system's slow and exact reduction.
pub const MAX_REDUCED: f32 = 1e8;
/// Adding this rounds a number to a whole one, and leaves that in the lowest bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// π/2 in parts, of which the first two stay exact when they are multiplied by a quadrant's number.
const QUADRANT: [f64; 3] =
    [1.570_796_370_506_286_6, -4.371_138_828_673_793e-8, -1.715_124_499_442_882_9e-15];

#[inline(always)]
fn series<const N: usize>(x: f64, coefficient: impl Fn(f64) -> f64) -> f64 {
    let mut sum = 0.0;
    for power in (0..N).rev() {
        sum = sum * x + coefficient(power as f64);
    }
    sum
}

/// 1 + x/a (1 + x/b (1 + …)), from the innermost divisor out.
#[inline(always)]
fn nested<const N: usize>(x: f64, divisors: [f64; N]) -> f64 {
    let mut sum = 1.0;
    for divisor in divisors {
        sum = 1.0 + x * divisor.recip() * sum;
    }
    sum
}

#[inline(always)]
pub fn min<T: Real>(a: T, b: T) -> T {
    b.select_min(a)
}

#[inline(always)]
pub fn max<T: Real>(a: T, b: T) -> T {
    b.select_max(a)
}

#[inline(always)]
pub fn round(x: f32) -> f32 {
    let below = x.floor();
    if x - below >= 0.5 { below + 1.0 } else { below }
}

#[inline(always)]
pub fn exp(x: f32) -> f32 {
    wide_exp(x.into())
}

#[inline(always)]
fn wide_exp(x: f64) -> f32 {
    let x = x.clamp(-110.0, 90.0);
    let rounded = x * LOG2_E + ROUNDER;
    let octaves = f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    let rest = nested(x - (rounded - ROUNDER) * LN_2, [8.0, 7.0, 6.0, 5.0, 4.0, 3.0, 2.0, 1.0]);
    min((octaves * rest) as f32, f32::MAX)
}

#[inline(always)]
pub fn log(x: f32) -> f32 {
    wide_log(x) as f32
}

/// ln m = 2 atanh((m − 1) / (m + 1)), for a mantissa m within √2 of 1.
#[inline(always)]
fn wide_log(x: f32) -> f64 {
    let bits = max(x, f32::MIN_POSITIVE).to_bits() as i32;
    let octaves = (bits - ((SQRT_2 / 2.0) as f32).to_bits() as i32) >> 23;
    let mantissa = f64::from(f32::from_bits((bits - (octaves << 23)) as u32));
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    f64::from(octaves) * LN_2
        + ratio * series::<7>(ratio * ratio, |power| 2.0 / (2.0 * power + 1.0))
}

#[inline(always)]
pub fn power(base: f32, exponent: f32) -> f32 {
    let size = wide_exp(wide_log(base.abs()) * f64::from(exponent));
    let of_zero = if exponent > 0.0 {
        0.0
    } else if exponent < 0.0 {
        f32::MAX
    } else {
        1.0
    };
    let is_even = (0.5 * exponent).floor() == 0.5 * exponent;
    let of_negative = if exponent.floor() != exponent {
        0.0
    } else if is_even {
        size
    } else {
        -size
    };
    if base == 0.0 {
        of_zero
    } else if base < 0.0 {
        of_negative
    } else {
        size
    }
}

#[inline(always)]
pub fn remainder(a: f32, b: f32) -> f32 {
    let (wide_a, wide_b) = (f64::from(a), f64::from(b));
    within(wide_a - wide_b * (wide_a / wide_b).floor(), b)
}

pub fn exact_remainder(a: f32, b: f32) -> f32 {
    let rest = f64::from(a) % f64::from(b);
    within(if rest * f64::from(b) < 0.0 { rest + f64::from(b) } else { rest }, b)
}

/// Rounding must not reach the divisor.
#[inline(always)]
fn within(rest: f64, divisor: f32) -> f32 {
    let rest = rest as f32;
    let rest = if rest == divisor { rest * (1.0 - f32::EPSILON / 2.0) } else { rest };
    if divisor == 0.0 { 0.0 } else { rest }
}

#[inline(always)]
pub fn sin_cos(x: f32) -> (f64, f64) {
    let rounded = f64::from(x) * FRAC_2_PI + ROUNDER;
    let (quadrant, turns) = (rounded.to_bits(), rounded - ROUNDER);
    let x = f64::from(x) - turns * QUADRANT[0] - turns * QUADRANT[1] - turns * QUADRANT[2];
    let sine = x * nested(-x * x, [72.0, 42.0, 20.0, 6.0]);
    let cosine = nested(-x * x, [90.0, 56.0, 30.0, 12.0, 2.0]);
    let (sine, cosine) = if quadrant & 1 == 0 { (sine, cosine) } else { (cosine, -sine) };
    if quadrant & 2 == 0 { (sine, cosine) } else { (-sine, -cosine) }
}

/// The argument is brought within tan(π/8) of zero, by turning back 45° or 90°.
#[inline(always)]
pub fn atan(x: f32) -> f32 {
    let size = f64::from(x.abs());
    let (angle, over, under) = if size > SQRT_2 + 1.0 {
        (FRAC_PI_2, -1.0, size)
    } else if size > SQRT_2 - 1.0 {
        (FRAC_PI_4, size - 1.0, size + 1.0)
    } else {
        (0.0, size, 1.0)
    };
    let rest = over / under;
    ((angle + rest * series::<9>(-rest * rest, |power| (2.0 * power + 1.0).recip())) as f32)
        .copysign(x)
}
