//! Each function as the engine takes it: for one sample, for a block, and if it is plain arithmetic
//! in SSA form for the JIT.

use std::f32::consts::FRAC_PI_4;

use fearless_simd::dispatch;
use velour_core::circuit::{Combiner, Real, Shaper};

use super::kernels::{self, MAX_REDUCED, sin_cos};

/// With `unless`, the rare samples for which that holds are computed again the slow way.
macro_rules! shaper {
    (plain |$x:ident| $formula:expr) => {
        Shaper { formula: Some(|$x| $formula), ..shaper!(|$x| $formula) }
    };
    (|$x:ident| $quick:expr $(, unless $is_rare:expr => $slow:expr)?) => {
        Shaper {
            sample: |$x| {
                $(if $is_rare { return $slow; })?
                $quick
            },
            block: |level, input, output| dispatch!(level, _ => {
                for (output, &$x) in output.iter_mut().zip(input) {
                    *output = $quick;
                }
                $(if input.iter().fold(false, |any, &$x| any | $is_rare) {
                    for (output, &$x) in output.iter_mut().zip(input) {
                        if $is_rare { *output = $slow; }
                    }
                })?
            }),
            formula: None,
        }
    };
}

macro_rules! combiner {
    (plain |$a:ident, $b:ident| $formula:expr) => {
        Combiner { formula: Some(|$a, $b| $formula), ..combiner!(|$a, $b| $formula) }
    };
    (|$a:ident, $b:ident| $quick:expr $(, unless $is_rare:expr => $slow:expr)?) => {
        Combiner {
            sample: |$a, $b| {
                $(if $is_rare { return $slow; })?
                $quick
            },
            block: |level, [left, right], output| dispatch!(level, _ => {
                for (output, (&$a, &$b)) in output.iter_mut().zip(left.iter().zip(right)) {
                    *output = $quick;
                }
                $(if left.iter().zip(right).fold(false, |any, (&$a, &$b)| any | $is_rare) {
                    for (output, (&$a, &$b)) in output.iter_mut().zip(left.iter().zip(right)) {
                        if $is_rare { *output = $slow; }
                    }
                })?
            }),
            formula: None,
        }
    };
}

pub const ABS: Shaper = shaper!(plain | x | x.abs());
pub const SQRT: Shaper = shaper!(plain | x | kernels::max(x, x.constant(0.0)).sqrt());
pub const EXP: Shaper = shaper!(|x| kernels::exp(x));
pub const LOG: Shaper = shaper!(|x| kernels::log(x));
pub const SIN: Shaper =
    shaper!(|x| sin_cos(x).0 as f32, unless is_huge(x) => f64::from(x).sin() as f32);
pub const COS: Shaper =
    shaper!(|x| sin_cos(x).1 as f32, unless is_huge(x) => f64::from(x).cos() as f32);
pub const TAN: Shaper = shaper!(|x| tan(x), unless is_huge(x) => f64::from(x).tan() as f32);
pub const ATAN: Shaper = shaper!(|x| kernels::atan(x));
pub const ASIN: Shaper = shaper!(|x| f64::from(x).clamp(-1.0, 1.0).asin() as f32);
pub const ACOS: Shaper = shaper!(|x| f64::from(x).clamp(-1.0, 1.0).acos() as f32);
pub const SIGN: Shaper =
    shaper!(plain | x | x.constant(0.0).less_than(x) - x.less_than(x.constant(0.0)));
pub const FLOOR: Shaper = shaper!(plain | x | x.floor());
pub const CEIL: Shaper = shaper!(plain | x | x.ceil());
pub const ROUND: Shaper = shaper!(|x| kernels::round(x));
/// What every `mod:` goes through.
pub const CLAMPED: Shaper = shaper!(|x| crate::modulation::clamped(x));

/// The right channel's gain for a position, by the sine law.
pub const PAN_GAIN: Shaper = shaper!(|x| sin_cos(FRAC_PI_4 * (1.0 + x.clamp(-1.0, 1.0))).0 as f32);

pub const MIN: Combiner = combiner!(plain | a, b | kernels::min(a, b));
pub const MAX: Combiner = combiner!(plain | a, b | kernels::max(a, b));
pub const PRODUCT: Combiner = combiner!(plain | a, b | a * b);
pub const POWER: Combiner = combiner!(|a, b| kernels::power(a, b));
pub const ATAN2: Combiner = combiner!(|y, x| f64::from(y + 0.0).atan2(f64::from(x + 0.0)) as f32);
pub const REMAINDER: Combiner = combiner!(
    |a, b| kernels::remainder(a, b),
    unless a.abs() > MAX_REDUCED * b.abs() => kernels::exact_remainder(a, b)
);
pub const LESS: Combiner = combiner!(plain | a, b | a.less_than(b));
pub const AT_MOST: Combiner = combiner!(plain | a, b | a.less_or_equal(b));
pub const GREATER: Combiner = combiner!(plain | a, b | b.less_than(a));
pub const AT_LEAST: Combiner = combiner!(plain | a, b | b.less_or_equal(a));

#[inline(always)]
fn is_huge(angle: f32) -> bool {
    angle.abs() > MAX_REDUCED
}

#[inline(always)]
fn tan(x: f32) -> f32 {
    let (sine, cosine) = sin_cos(x);
    (sine / cosine) as f32
}
