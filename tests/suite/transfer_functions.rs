//! Linear nodes against their formulas.

use std::f64::consts::{PI, TAU};

use crate::support::*;

/// Compares the node's frequency response with `expected(z⁻¹, cycles)` up to `highest` cycles.
#[track_caller]
fn check_band(call: &str, highest: f64, limit_db: f64, expected: impl Fn(Complex, f64) -> Complex) {
    let measured = response(&format!("wet = dry -> {call}"), 16_384);
    let grid = (0..60).map(|step| highest * 0.9f64.powi(step));
    let pairs: Vec<_> = grid
        .map(|cycles| (transform(&measured, cycles), expected(Complex::cis(-TAU * cycles), cycles)))
        .collect();
    let parts = |value: Complex| [value.re, value.im];
    let (actual, wanted): (Vec<_>, Vec<_>) =
        pairs.iter().map(|pair| (parts(pair.0), parts(pair.1))).unzip();
    assert_close(actual.as_flattened(), wanted.as_flattened(), limit_db, call);
}

#[track_caller]
fn check(call: &str, expected: impl Fn(Complex) -> Complex) {
    check_band(call, 0.499, -90.0, |z, _| expected(z));
}

fn ratio(b: [f64; 3], a: [f64; 3]) -> impl Fn(Complex) -> Complex {
    move |z| (b[0] + b[1] * z + b[2] * z * z) / (a[0] + a[1] * z + a[2] * z * z)
}

/// The Cookbook's digital coefficients, which the product does not use.
fn cookbook(kind: &str, hertz: f64, q: f64, gain_db: f64) -> ([f64; 3], [f64; 3]) {
    let (sin, c) = (TAU * hertz / RATE).sin_cos();
    let (alpha, g) = (sin / (2.0 * q), 10f64.powf(gain_db / 40.0));
    let poles = [1.0 + alpha, -2.0 * c, 1.0 - alpha];
    let shelf = |side: f64| {
        let (edge, c) = (2.0 * g.sqrt() * alpha, side * c);
        let (top, bottom) = (g + 1.0 - (g - 1.0) * c, g + 1.0 + (g - 1.0) * c);
        (
            [g * (top + edge), side * 2.0 * g * (g - 1.0 - (g + 1.0) * c), g * (top - edge)],
            [bottom + edge, side * -2.0 * (g - 1.0 + (g + 1.0) * c), bottom - edge],
        )
    };
    match kind {
        "lowpass" => ([(1.0 - c) / 2.0, 1.0 - c, (1.0 - c) / 2.0], poles),
        "highpass" => ([(1.0 + c) / 2.0, -1.0 - c, (1.0 + c) / 2.0], poles),
        "bandpass" => ([alpha, 0.0, -alpha], poles),
        "notch" => ([1.0, -2.0 * c, 1.0], poles),
        "peak" => (
            [1.0 + alpha * g, -2.0 * c, 1.0 - alpha * g],
            [1.0 + alpha / g, -2.0 * c, 1.0 - alpha / g],
        ),
        "lowshelf" => shelf(1.0),
        _ => shelf(-1.0),
    }
}

#[test]
#[allow(clippy::approx_constant, reason = "the default q has four digits")]
fn cookbook_filters_plain_and_swept() {
    for kind in ["lowpass", "highpass", "bandpass", "notch", "peak", "lowshelf", "highshelf"] {
        for (hertz, q, gain_db) in
            [(120.0, None, 9.0), (1500.0, Some(4.0), -12.0), (19e3, Some(0.5), 4.0)]
        {
            let has_gain = kind == "peak" || kind.ends_with("shelf");
            let gain = if has_gain { format!(", {gain_db}dB") } else { String::new() };
            let rest = gain + &q.map_or(String::new(), |q| format!(", q: {q}"));
            let (b, a) = cookbook(kind, hertz, q.unwrap_or(0.7071), gain_db);
            check(&format!("{kind}({hertz}Hz{rest})"), ratio(b, a));
            // A `mod` of 3 is clamped to 1, which is two octaves up.
            check(&format!("{kind}({}Hz{rest}, mod: 3, depth: 2)", hertz / 4.0), ratio(b, a));
        }
    }
}

#[test]
fn butterworth_filters_have_their_poles_on_the_circle() {
    for order in [1, 2, 3, 4, 5, 8] {
        let prototype = |s: Complex| {
            let pole =
                |k: i32| Complex::cis(PI * f64::from(2 * k + order + 1) / f64::from(2 * order));
            (0..order).map(|k| 1.0 / (s - pole(k))).product::<Complex>()
        };
        let s = |z: Complex| (1.0 - z) / (1.0 + z) / (PI * 900.0 / RATE).tan();
        check(&format!("butter_lowpass(900Hz, {order})"), |z| prototype(s(z)));
        check(&format!("butter_highpass(900Hz, {order})"), |z| prototype(1.0 / s(z)));
    }
}

#[test]
fn a_highpass_at_20_hz_is_accurate_at_192_khz() {
    let patch = compile(&mono("rate 192kHz\nwet = dry -> butter_highpass(20Hz, 4)"));
    for input in [noise(3, 400_000), tone(25.0 / 192e3, 0.5, 400_000), impulse(400_000)] {
        let expected = [PI / 8.0, 3.0 * PI / 8.0].iter().fold(input.clone(), |signal, angle| {
            let (b, a) = cookbook("highpass", 20.0 * RATE / 192e3, 0.5 / angle.cos(), 0.0);
            filtered(&b, &a, &signal)
        });
        assert_close(&run(&patch, &input)[0], &expected, -80.0, "butter_highpass(20Hz, 4)");
    }
}

#[test]
fn small_nodes() {
    check("biquad([1.4, -1.1, 0.3], [2, -1.9, 0.52])", ratio([1.4, -1.1, 0.3], [2.0, -1.9, 0.52]));
    check("onepole(0.9)", |z| 0.1 / (1.0 - 0.9 * z));
    check("onepole(-0.5)", |z| 1.5 / (1.0 + 0.5 * z));
    check("gain(-6dB)", |_| 10f64.powf(-0.3).into());
    for m in [1, 5, 37] {
        check(&format!("delay({m}smp)"), |z| z.powi(m));
        check(&format!("allpass({m}smp, 0.7)"), |z| (z.powi(m) - 0.7) / (1.0 - 0.7 * z.powi(m)));
        check(&format!("comb({m}smp, -0.8)"), |z| z.powi(m) / (1.0 + 0.8 * z.powi(m)));
        check(&format!("ripple({m}smp, -0.3)"), |z| (z.powi(m) - 0.3) / 1.3);
    }
    check("delay(0ms)", |_| 1.0.into());
    check("delay(2.5smp)", |z| z.powi(3));
    check("delay(1ms - 3.51smp)", |z| z.powi(44));
}

#[test]
fn interpolated_delays_keep_the_fraction() {
    let kernels = [
        ("linear", 0.005, -75.0),
        ("cubic", 0.02, -100.0),
        ("allpass", 0.01, -85.0),
        ("sinc", 0.4, -80.0),
    ];
    for (interp, highest, limit_db) in kernels {
        for (settings, time) in [("20.3smp", 20.3), ("25smp, mod: -0.5, depth: 4.5smp", 22.75)] {
            let call = format!("delay({settings}, interp: \"{interp}\")");
            check_band(&call, highest, limit_db, |_, cycles| Complex::cis(-TAU * cycles * time));
        }
    }
}

#[test]
fn a_modulated_delay_follows_its_signal() {
    let patch = compile(&mono("wet = dry -> delay(10ms, mod: sine(3Hz), depth: 2ms)"));
    let time = |n: f64| 480.0 + 96.0 * (TAU * 3.0 * n / RATE).sin();
    let expected: Vec<f64> =
        (1000..20_000).map(f64::from).map(|n| (TAU * 0.005 * (n - time(n))).sin()).collect();
    assert_close(&run(&patch, &tone(0.005, 1.0, 20_000))[0][1000..], &expected, -100.0, "vibrato");
}

/// The matrix that `-> call` applies to `inputs` channels, read from one impulse in each.
fn matrix_of(call: &str, inputs: usize, outputs: usize) -> Vec<Vec<f64>> {
    let text = format!(
        "input dry\noutput wet: {outputs}\nwet = dry -> delay((0..{inputs}) * 1smp) -> {call}"
    );
    run(&compile(&text), &impulse(inputs))
}

#[test]
fn matrices() {
    let mut sylvester = vec![vec![1.0]];
    for n in [2, 4, 8, 16, 32, 64] {
        let half = |sign: f64| {
            let row = move |row: &Vec<f64>| {
                [1.0, sign]
                    .iter()
                    .flat_map(|s| row.iter().map(move |x| s * x / 2f64.sqrt()))
                    .collect()
            };
            sylvester.iter().map(row)
        };
        sylvester = half(1.0).chain(half(-1.0)).collect();
        assert_close(
            &matrix_of(&format!("mix(hadamard({n}))"), n, n).concat(),
            &sylvester.concat(),
            -130.0,
            "hadamard",
        );
    }
    for n in [3, 11, 20] {
        let identity: Vec<f64> =
            (0..n * n).map(|index| f64::from(index / n == index % n)).collect();
        let reflection: Vec<f64> = identity.iter().map(|entry| entry - 2.0 / n as f64).collect();
        assert_close(
            &matrix_of(&format!("mix(householder({n}))"), n, n).concat(),
            &reflection,
            -130.0,
            "householder",
        );
        let rows = matrix_of(&format!("mix(orthogonal({n}, seed: 4))"), n, n);
        let product =
            |index: usize| rows[index / n].iter().zip(&rows[index % n]).map(|(a, b)| a * b).sum();
        assert_close(&(0..n * n).map(product).collect::<Vec<_>>(), &identity, -125.0, "orthogonal");
    }
    assert_eq!(matrix_of("mix([[1, 2, 3], [4, 5, 6]])", 3, 2), [[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]]);
    assert_eq!(matrix_of("sum(2)", 5, 2), [[1.0, 0.0, 1.0, 0.0, 1.0], [0.0, 1.0, 0.0, 1.0, 0.0]]);
    assert_eq!(matrix_of("sum(2)", 1, 2), [[1.0], [1.0]]);
}

#[test]
fn tanh_is_the_hyperbolic_tangent() {
    let input: Vec<f64> = (-12_000..12_000).map(|step| f64::from(step) / 1024.0).collect();
    let expected: Vec<f64> = input.iter().map(|x| x.tanh()).collect();
    assert_close(
        &run(&compile(&mono("wet = dry -> tanh()")), &input)[0],
        &expected,
        -125.0,
        "tanh",
    );
}
