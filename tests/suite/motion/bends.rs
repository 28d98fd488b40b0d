//! Envelopes through functions that a few probes would take for straight.

use super::*;

#[test]
fn no_cycle_is_stepped_over() {
    type Case = (&'static str, (f64, f64), fn(f64) -> f64);
    let cases: [Case; 4] = [
        ("sin(p * 3600deg)", (0.0, 2.0), |p| (p * 3600.0).to_radians().sin()),
        ("sin(p * 720deg)", (0.0, 0.25), |p| (p * 720.0).to_radians().sin()),
        ("sin(p * 3600deg)", (0.0, 4.0), |p| (p * 3600.0).to_radians().sin()),
        ("p ^ 20", (0.1, 0.9), |p| p.powi(20)),
    ];
    for (gain, (start, end), exact) in cases {
        let (points, input) = ([(start, 0.0), (end, 1.0)], vec![1.0; frames(end + 0.1)]);
        let text = format!("param p = 0 in 0..1\nwet = dry * {gain}");
        let output = automated(&text, &[&written("p", &points, "")], &input);
        let error = |(frame, sample): (usize, &f64)| (sample - exact(line(&points, frame))).abs();
        let worst = output.iter().enumerate().map(error).fold(0.0, f64::max);
        assert!(worst < 1e-3, "{gain} in {end} s is off by {worst}");
    }
}

#[test]
fn a_narrow_window_opens() {
    let text = "param p = 0 in 0..1\nwet = dry * (if p > 0.3 and p < 0.36 { 1 } else { 0 })";
    let output = automated(text, &["p={0.1s: 0, 0.9s: 1}"], &vec![1.0; frames(1.0)]);
    assert_eq!([0.32, 0.364, 0.41].map(|seconds| output[frames(seconds)]), [0.0, 1.0, 0.0]);
}

/// Its feet look like steps, and are spread as those are.
#[test]
fn a_narrow_bump_reaches_its_top() {
    let text = "param p = 0 in 0..1\nwet = dry * max(0, 1 - abs(p - 0.3) * 100)";
    let output = automated(text, &["p={0.1s: 0, 0.9s: 1}"], &vec![1.0; frames(1.0)]);
    for (seconds, exact) in [(0.322, 0.0), (0.336, 0.5), (0.34, 1.0), (0.358, 0.0)] {
        assert!((output[frames(seconds)] - exact).abs() < 1e-3, "at {seconds} s");
    }
}

#[test]
fn a_window_of_half_a_percent_is_heard_wherever_it_lies() {
    for low in [0.1234, 0.5, 0.777] {
        let gain = format!("if p > {low} and p < {low} + 0.005 {{ 1 }} else {{ 0 }}");
        let text = format!("param p = 0 in 0..1\nwet = dry * ({gain})");
        let output = automated(&text, &["p={0s: 0, 10s: 1}"], &vec![1.0; frames(10.0)]);
        assert_eq!(output[frames(10.0 * low + 0.025)], 1.0);
        assert_near(output.iter().sum::<f64>() / RATE, 0.05, 0.011, "its length");
    }
}

#[test]
fn a_lossless_loop_keeps_its_energy_while_its_matrix_turns() {
    let text = "input dry\noutput wet: 4\nparam theta = 0deg
        wet = (dry + wet -> mix(product(hadamard(4), rotation(theta, 4)))) -> delay([149, 199, 251, 299] * 1smp)";
    let output =
        automated_in(text, &["theta={0.5s: 0deg, 9.5s: 360deg}"], &impulse(frames(10.0)), 128);
    let level = |start: f64| {
        db(rms(&output
            .iter()
            .flat_map(|own| &own[frames(start)..][..frames(0.4)])
            .copied()
            .collect::<Vec<_>>()))
    };
    println!("{:.2} dB after a whole turn", level(9.6) - level(0.1));
    assert_near(level(9.6), level(0.1), 0.5, "the tail");
}

#[test]
fn a_gain_that_is_rounded_steps_with_no_click() {
    let text = "param p = 0\nwet = dry * (1 - round(p) / 10)";
    let output = automated(text, &["p={0.7s: 0, 1.7s: 3}"], &low_tone(RATE, 2.4));
    assert!(treble_dbfs(&output, RATE) < -70.0);
}

#[test]
fn an_envelope_of_a_whole_number_is_rounded_from_its_first_point() {
    let text = "param stages = 1 in 0..7\nwet = dry -> for i in 0..stages { gain(0.5) }";
    let output =
        automated(text, &["stages={0s: 2.6, 0.2s: 2.6, 0.3s: 1.2}"], &vec![1.0; frames(0.6)]);
    assert_eq!([output[0], output[frames(0.59)]], [0.125, 0.5]);
}
