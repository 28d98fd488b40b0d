//! Hints for a misspelt callee.

use super::*;

fn offered(name: &str) -> Option<String> {
    let hint = evaluated("", &format!("{name}(1)")).unwrap_err().hint?;
    Some(hint.strip_prefix("did you mean `")?.trim_end_matches("`?").into())
}

/// Names from NumPy, SciPy, MATLAB and C, each of which means what nothing here does.
const OTHERS: &str = "sinh cosh asinh acosh atanh sinc sind cosd tand asind atand atan2d cot sec csc \
    log1p logm logn logb exp2 exp10 expm1 expn sqrtm sqr cbrt cumprod cummax cummin prod median \
    nanmean geomean argsort argmax argmin amax fmin sortrows pinv invert det diags diff kronsum lcm \
    ln lsolve solveh signbit rms std var norm reverb deconvolve bandstop butter_bandpass circshift \
    concave fix rand randn tanc totals lens mod interp";

#[test]
fn another_function_is_never_offered() {
    for name in OTHERS.split_whitespace() {
        assert_eq!(offered(name), None, "{name}");
    }
}

#[test]
fn a_slip_is_mended() {
    for (typed, meant) in [
        ("sqtr", "sqrt"),
        ("Sin", "sin"),
        ("exmp", "expm"),
        ("sgn", "sign"),
        ("cumsumm", "cumsum"),
        ("lowpas", "lowpass"),
        ("low_pass", "lowpass"),
        ("hadamart", "hadamard"),
        ("normalise", "normalize"),
        ("dbtogain", "db_to_gain"),
    ] {
        assert_eq!(offered(typed).as_deref(), Some(meant));
    }
}
