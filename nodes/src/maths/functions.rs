//! Each kernel as the engine takes it: for one sample, and for a block.

use fearless_simd::dispatch;
use velour_core::circuit::{Combiner, Shaper};

use super::kernels::{self, LARGEST_REDUCED, sin_cos};

/// With `unless`, the rare samples for which that holds are worked out again the slow way.
macro_rules! shaper {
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
        }
    };
}

macro_rules! combiner {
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
        }
    };
}

pub const ABS: Shaper = shaper!(|x| x.abs());
pub const SQRT: Shaper = shaper!(|x| kernels::max(x, 0.0).sqrt());
pub const EXP: Shaper = shaper!(|x| kernels::exp(x));
pub const LOG: Shaper = shaper!(|x| kernels::log(x));
pub const SIN: Shaper =
    shaper!(|x| sin_cos(x).0 as f32, unless is_huge(x) => f64::from(x).sin() as f32);
pub const COS: Shaper =
    shaper!(|x| sin_cos(x).1 as f32, unless is_huge(x) => f64::from(x).cos() as f32);
pub const TAN: Shaper = shaper!(|x| tan(x), unless is_huge(x) => f64::from(x).tan() as f32);
pub const ATAN: Shaper = shaper!(|x| kernels::atan(x));
pub const FLOOR: Shaper = shaper!(|x| x.floor());
pub const CEIL: Shaper = shaper!(|x| x.ceil());
pub const ROUND: Shaper = shaper!(|x| kernels::round(x));
/// What every `mod:` goes through.
pub const CLAMPED: Shaper = shaper!(|x| crate::modulation::clamped(x));

pub const MIN: Combiner = combiner!(|a, b| kernels::min(a, b));
pub const MAX: Combiner = combiner!(|a, b| kernels::max(a, b));
pub const PRODUCT: Combiner = combiner!(|a, b| a * b);
pub const POWER: Combiner = combiner!(|a, b| kernels::power(a, b));
pub const REMAINDER: Combiner = combiner!(
    |a, b| kernels::remainder(a, b),
    unless a.abs() > LARGEST_REDUCED * b.abs() => kernels::exact_remainder(a, b)
);
pub const LESS: Combiner = combiner!(|a, b| f32::from(a < b));
pub const AT_MOST: Combiner = combiner!(|a, b| f32::from(a <= b));
pub const GREATER: Combiner = combiner!(|a, b| f32::from(a > b));
pub const AT_LEAST: Combiner = combiner!(|a, b| f32::from(a >= b));

#[inline(always)]
fn is_huge(angle: f32) -> bool {
    angle.abs() > LARGEST_REDUCED
}

#[inline(always)]
fn tan(x: f32) -> f32 {
    let (sine, cosine) = sin_cos(x);
    (sine / cosine) as f32
}
