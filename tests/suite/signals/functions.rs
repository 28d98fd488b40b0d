use velour_core::contract::InstructionSet;
use velour_core::engine::Engine;

use super::*;

type Exact = fn(f64) -> f64;

/// All sizes that a sample can have, and many between −10 and 10.
fn arguments() -> Vec<f64> {
    let sizes = (0..4000).map(|step| 10f64.powf(-37.0 + 0.018_875 * f64::from(step)));
    let near_poles = (1..2000).map(|turns| f64::from(turns) * std::f64::consts::FRAC_PI_2);
    let halves = (-20..20).map(|half| f64::from(half) / 2.0).chain([0.499_999_97, f32::MAX.into()]);
    narrowed(
        sizes
            .flat_map(|size| [size, -size])
            .chain(near_poles)
            .chain(halves)
            .chain(noise(1, 20_000).iter().map(|x| 10.0 * x)),
    )
}

fn power(base: f64, exponent: f64) -> f64 {
    Some(base.powf(exponent)).filter(|power| !power.is_nan()).unwrap_or(0.0)
}

fn remainder(a: f64, b: f64) -> f64 {
    if b == 0.0 { 0.0 } else { a % b + if a % b * b < 0.0 { b } else { 0.0 } }
}

#[test]
fn each_is_within_a_millionth_of_double_precision_in_blocks_and_in_a_short_loop() {
    let functions: [(&str, Exact); 31] = [
        ("abs(x)", f64::abs),
        ("sqrt(x)", |x| x.max(0.0).sqrt()),
        ("exp(x)", f64::exp),
        ("log(x)", |x| x.max(f32::MIN_POSITIVE.into()).ln()),
        ("log(x, base: 10)", |x| x.max(f32::MIN_POSITIVE.into()).log10()),
        ("sin(x)", f64::sin),
        ("cos(x)", f64::cos),
        ("tan(x)", f64::tan),
        ("atan(x)", f64::atan),
        ("log2(x)", |x| x.max(f32::MIN_POSITIVE.into()).log2()),
        ("log10(x)", |x| x.max(f32::MIN_POSITIVE.into()).log10()),
        ("asin(x)", |x| x.clamp(-1.0, 1.0).asin()),
        ("acos(x)", |x| x.clamp(-1.0, 1.0).acos()),
        ("atan2(x, -2)", |x| x.atan2(-2.0)),
        ("sign(x)", |x| if x == 0.0 { 0.0 } else { x.signum() }),
        ("floor(x)", f64::floor),
        ("ceil(x)", f64::ceil),
        ("round(x)", |x| (x + 0.5).floor()),
        ("min(x, 0.25) + max([x, -x, 0]) / 4", |x| x.min(0.25) + x.abs() / 4.0),
        ("x ^ 3", |x| power(x, 3.0)),
        ("x ^ -2", |x| power(x, -2.0)),
        ("x ^ 0.75", |x| power(x, 0.75)),
        ("1.125 ^ x", |x| power(1.125, x)),
        ("x ^ x", |x| power(x, x)),
        ("x % 0.75", |x| remainder(x, 0.75)),
        ("-3 % x", |x| remainder(-3.0, x)),
        ("(x < 1) + 2 * (x <= 1)", |x| f64::from(x < 1.0) + 2.0 * f64::from(x <= 1.0)),
        ("(1 > x) + 2 * (1 >= x)", |x| f64::from(x < 1.0) + 2.0 * f64::from(x <= 1.0)),
        ("clip(x)", |x| x.clamp(-1.0, 1.0)),
        ("clip(x, 0, high: 3)", |x| x.clamp(0.0, 3.0)),
        ("fold(x)", |x| ((x % 4.0 + 7.0) % 4.0 - 2.0).abs() - 1.0),
    ];
    let input = arguments();
    for (expression, exact) in functions {
        let patch = compile(&mono(&format!("x = dry\nwet = {expression}")));
        let looped =
            compile(&mono(&format!("x = dry + 0 * clip(wet) -> delay(1smp)\nwet = {expression}")));
        for set in InstructionSet::available() {
            let output = run_with(&patch, &input, 128, set).remove(0);
            let error = |(&x, actual): (&f64, &f64)| {
                let exact = exact(x).clamp(f32::MIN.into(), f32::MAX.into());
                (actual - exact).abs() / exact.abs().max(1.0)
            };
            let worst = input.iter().zip(&output).map(error).fold(0.0, f64::max);
            println!("{worst:.1e}: {expression} with {set}");
            assert!(
                worst < 1e-6 && output.iter().all(|sample| sample.is_finite()),
                "{worst:e}: {expression}"
            );
            assert!(run_with(&looped, &input, 128, set)[0] == output, "{expression} in a loop");
        }
    }
}

#[test]
fn a_list_may_use_its_own_elements() {
    let input = noise(2, 3000);
    for (own, plain) in [
        ("y = [dry, y[0] * 0.5, y[1] + y[0]]", "y = dry * [1, 0.5, 1.5]"),
        ("y = [y[1], y[2], dry] * 0.5", "y = dry * [1, 2, 4] / 8"),
        ("y = dry + y -> mix([[0, 0, 0], [1, 0, 0], [2, 3, 0]])", "y = dry * [1, 2, 9]"),
        (
            "z = dry + z -> mix([[if j < i { 1 } else { 0 } for j in 0..8] for i in 0..8])\ny = z[5..8]",
            "y = dry * [32, 64, 128]",
        ),
        (
            "y = [dry, y[0], y[1]] -> lowpass(2kHz) -> tanh()",
            "block f(x) { return tanh(lowpass(x, 2kHz)) }\ny = [f(dry), f(f(dry)), f(f(f(dry)))]",
        ),
        (
            "y = [dry, y[0], y[1]] -> follow(0s, 1ms)",
            "block f(x) { return follow(x, 0s, 1ms) }\ny = [f(dry), f(f(dry)), f(f(f(dry)))]",
        ),
        (
            "y = [dry + y[2] / 2, y[0], y[1]] -> delay([0smp, 0smp, 3smp])",
            "z = dry -> comb(3smp, 0.5)\ny = [dry + z / 2, dry + z / 2, z]",
        ),
    ] {
        let [actual, expected] = [own, plain]
            .map(|text| run(&compile(&format!("input dry\noutput y: 3\n{text}")), &input).concat());
        assert_close(&actual, &expected, -120.0, own);
    }
    let sandbox = Sandbox::new();
    for (text, message) in [
        ("y = [y[1], y[0] + dry]", "this loop has no delay"),
        ("y = [dry, y[0]] -> rotate(dry, 9deg)", "this loop has no delay"),
        ("y = 0 < dry < 1", "chain"),
        ("y = dry == 1", "works on values"),
        ("y = min(dry, 3dB)", "must be a signal"),
        ("y = dry * {0s: 1}", "`line(envelope)`"),
        ("y = line({0s: 1dB})", "an envelope of plain numbers"),
        ("y = compres(dry, -6dB, 2)", "did you mean `compress`"),
        ("y = compress(dry, 0.5, 2)", "p.vel:3:5"),
        ("y = pitch_shift(dry, -1)", "from -48st to 48st"),
    ] {
        sandbox.write("p.vel", mono(&format!("{text}\nwet = y[0]")));
        sandbox.fails(1, "check p.vel").says(message);
    }
}

#[test]
fn a_patchs_own_blocks_come_before_those_that_need_no_use() {
    assert_eq!(
        response(
            "block clip(x) { return x / 4 }\nparam gate = 2\nwet = clip(dry) * gate + fold(1.5 * dry)",
            1
        ),
        [1.0]
    );
}

/// A day at 1 kHz is five times as many samples as f32 can count.
#[test]
fn a_line_and_a_phasor_are_as_exact_after_a_day() {
    let text = "rate 1kHz\noutput wet: 3\nwet = [line({0.25s: 2, 86400s: 0, 86400.0105s: 1}), phasor([7.3Hz, -0.125Hz], phase: 90deg)]";
    let mut engine = Engine::new(compile(text).program.circuit(), InstructionSet::best());
    let mut block = vec![0.0; 3 * 100_000];
    for start in (0..=86_400_000u32).step_by(100_000) {
        engine.process(&[], &mut block).unwrap();
        for (frame, samples) in (start..).zip(block.as_chunks::<3>().0).take(300) {
            let n = f64::from(frame);
            let line = if n < 864e5 {
                2.0 - 2.0 * (n - 250.0).max(0.0) / (864e5 - 250.0)
            } else {
                ((n - 864e5) / 10.5).min(1.0)
            };
            let phases = [
                (u64::from(frame) * 73 + 2500) % 10_000,
                (100_000_000 + 2000 - u64::from(frame)) % 8000,
            ];
            let exact = [line, phases[0] as f64 / 10_000.0, phases[1] as f64 / 8000.0];
            assert!(
                samples
                    .iter()
                    .zip(exact)
                    .all(|(&own, exact)| (f64::from(own) - exact).abs() < 2e-7),
                "{samples:?} at {frame}"
            );
        }
    }
}

#[test]
fn harmonics_are_those_of_ambix() {
    let at = |order: usize, azimuth: f64, elevation: f64| -> Vec<f64> {
        let call = format!("wet = dry * harmonics({order}, {azimuth}deg, {elevation}deg)");
        response_at(RATE, (order + 1).pow(2), &call, 1).concat()
    };
    let factorial = |n: i32| (1..=n).map(f64::from).product::<f64>();
    for (azimuth, elevation) in [(0.0, 0.0), (37.0, 21.0), (-150.0, -64.0), (400.0, 90.0)] {
        let (phi, theta) = (f64::to_radians(azimuth), f64::to_radians(elevation));
        // Rodrigues' formula, term by term.
        let exact = |n: i32, m: i32| {
            let term = |k: i32| {
                (-1f64).powi(k) * factorial(2 * n - 2 * k)
                    / (factorial(k) * factorial(n - k) * factorial(n - 2 * k - m.abs()))
                    * theta.sin().powi(n - 2 * k - m.abs())
            };
            let legendre = (0..=(n - m.abs()) / 2).map(term).sum::<f64>()
                * theta.cos().powi(m.abs())
                / 2f64.powi(n);
            let scale = (if m == 0 { 1.0 } else { 2.0 } * factorial(n - m.abs())
                / factorial(n + m.abs()))
            .sqrt();
            scale
                * legendre
                * if m < 0 { (f64::from(-m) * phi).sin() } else { (f64::from(m) * phi).cos() }
        };
        let all: Vec<f64> =
            (0..=7).flat_map(|n| (-n..=n).map(move |m| (n, m))).map(|(n, m)| exact(n, m)).collect();
        assert_near(peak(&difference(&at(7, azimuth, elevation), &all)), 0.0, 1e-7, "order 7");
    }
    assert_close(&at(1, 90.0, 0.0), &[1.0, 1.0, 0.0, 0.0], -140.0, "W, Y, Z and X on the left");
    let encoded = response_at(
        RATE,
        4,
        "wet = (dry * [1, 2]) -> mix(harmonics(1, [90deg, 0deg], [0deg, 90deg]))",
        1,
    );
    assert_close(&encoded.concat(), &[3.0, 1.0, 2.0, 0.0], -140.0, "two sources");
}
