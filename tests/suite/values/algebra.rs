//! Functions of lists, matrices and curves, against mathematics. The Python tests compare them with
//! NumPy and SciPy.

use super::*;

#[test]
fn identities_hold_for_random_matrices() {
    for seed in 0..12 {
        let scope = format!(
            "let n = {}
            block draw(k) {{ return [random(n, seed: 1000 * {seed} + 50 * k + row) - 0.5 for row in 0..n] }}
            let a = draw(0); let b = draw(1); let v = draw(2)[0]; let q = orthogonal(n, seed: {seed})
            let turn = expm({seed} * (a - transpose(a)))",
            2 + seed
        );
        for (left, right) in [
            ("product(a, inv(a))", "identity(n)"),
            ("product(a, solve(a, b))", "b"),
            ("product(a, solve(a, v))", "v"),
            ("product(v, a)", "product(transpose(a), v)"),
            ("product(v, v)", "total(v ^ 2)"),
            ("product(turn, transpose(turn))", "identity(n)"),
            (
                "expm(product(q, product(diag(9 * v), transpose(q))))",
                "product(q, product(diag(exp(9 * v)), transpose(q)))",
            ),
            ("product(kron(a, b), kron(v, v))", "kron(product(a, v), product(b, v))"),
            ("diag(diag(v, -2), -2)", "v"),
            ("cumsum(a)[n * n - 1]", "n * n * mean(a)"),
            ("sort(concat(v, 9, -9))[[1, n]]", "[min(v), max(v)]"),
            ("concat(a, b, axis: 1)", "transpose(concat(transpose(a), transpose(b)))"),
            ("[sin(asin(v)), cos(acos(v)), sign(v) * abs(v)]", "[v, v, v]"),
            ("atan2(sin(v * 360deg), cos(v * 360deg))", "v * 360deg"),
            ("[2 ^ log2(v + 1), 10 ^ log10(v + 1)]", "[v + 1, v + 1]"),
        ] {
            let [actual, expected] = [left, right].map(|side| evaluated(&scope, side).unwrap());
            assert_close(&actual, &expected, -200.0, left);
        }
    }
}

#[test]
fn units_go_through() {
    for (expression, expected) in [
        ("inv([[2s, 0s], [0s, 4s]]) / 1Hz", &[0.5, 0.0, 0.0, 0.25][..]),
        ("solve([[2s]], [686m]) / speed_of_sound", &[1.0]),
        ("product([[1, 1]], [48smp, 1ms]) / 1ms", &[2.0]),
        ("kron([1m, 2m], [3Hz]) / (1m / 1s)", &[3.0, 6.0]),
        ("diag([2dB]) / 1dB", &[2.0]),
        ("sort([inf, 2ms, 48smp])[0..2] * sample_rate", &[48.0, 96.0]),
        ("cumsum([1smp, 2smp]) / 1smp", &[1.0, 3.0]),
        ("[gcd(-12, 18), gcd([0, 35, 21]), gcd(1ms, 36smp) / 1smp]", &[6.0, 7.0, 12.0]),
        ("sign([-3dB, 0s, 1ms - 2smp])", &[-1.0, 0.0, 1.0]),
        ("atan2(0m, -1m) / 1deg", &[180.0]),
        ("at(curve([4kHz, 1kHz], [3s, 1s]), [0Hz, 2kHz, 9kHz]) / 1s", &[1.0, 2.0, 3.0]),
        ("[min({1kHz: 2, 2kHz: 1}), at(3, 1kHz)]", &[1.0, 3.0]),
        // Neither is singular, however badly it is scaled.
        ("product(inv([[1e-30, 2e-30], [1, 1]]), [1e-30, 0])", &[-1.0, 1.0]),
        ("solve([[1e-30, 1], [2e-30, 1]], [0, 1e-30]) * [1, 1e30]", &[1.0, -1.0]),
    ] {
        // Adding a plain number proves that no unit is left.
        assert_close(&numbers(&format!("{expression} + 0")), expected, -280.0, expression);
    }
}

#[test]
fn bad_input_is_refused_at_its_place() {
    for (expression, column, message) in [
        ("inv([[1, 2, 3], [4, 5, 6], [7, 8, 9]] / 10)", 5, "singular"),
        ("solve([[1, 2], [2, 4]], [1, 2])", 7, "singular"),
        ("solve(identity(2), [1, 2, 3])", 1, "a list of 3 numbers"),
        ("inv([[1, 2]])", 5, "not a matrix of 1 by 2"),
        ("product([[1, 2], [3]], [1, 2])", 9, "row 1 has 1"),
        ("product([1, 2s], [1, 2])", 9, "mixes units"),
        ("expm([[1s]])", 6, "must be a matrix"),
        ("expm([[800]])", 6, "too large"),
        ("expm(1e300 * hadamard(256))", 1, "more work"),
        ("inv(identity(513))", 5, "512 rows"),
        ("kron(identity(40), identity(40))", 1, "too long"),
        ("diag(0..9999)", 1, "too long"),
        ("mean([])", 6, "empty"),
        ("cumsum([1, 2], axis: 1)", 22, "no such axis"),
        ("concat([[1]], [2], axis: 1)", 26, "as many rows"),
        ("sort([1, 1s])", 6, "cannot compare"),
        ("asin(1.5)", 6, "from -1 to 1"),
        ("gcd(1.5, 3)", 1, "whole numbers"),
        ("atan2(1m, 1s)", 1, "one unit"),
        ("curve([1kHz, 2kHz], [1])", 21, "needs 2 values"),
    ] {
        let error = evaluated("", expression).unwrap_err();
        assert!(error.message.contains(message) && error.location.column() == column, "{error}");
    }
}

#[test]
fn a_list_is_a_filter_at_the_rate_of_its_node() {
    let (taps, input) = (numbers("random(700) - 0.5"), noise(1, 2000));
    let patch = "wet = dry -> convolve([random(700) - 0.5, [0, 2]])";
    for rate in ["rate 8kHz", "rate 96kHz"] {
        let output = run(&compile(&stereo(&format!("{rate}\n{patch}"))), &input);
        assert_close(&output[0], &filtered(&taps, &[1.0], &input), -120.0, "the first");
        assert_close(&output[1], &filtered(&[0.0, 2.0], &[1.0], &input), -120.0, "the second");
    }
    assert_eq!(response("wet = dry -> convolve([1, -0.5])", 3), [1.0, -0.5, 0.0]);
}
